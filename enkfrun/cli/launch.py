"""`enkfrun key=value …` and `enkfrun -m …`."""

import argparse
import logging
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from enkfrun import __version__
from enkfrun.config.groups import CONF
from enkfrun.interfaces.errors import InputError, RunError
from enkfrun.interfaces.shell import shell_line

if TYPE_CHECKING:
    from enkfrun.config.plan import Plan
    from enkfrun.results.reader import Result

_HYDRAS_OWN = {"--hydra-help", "--info", "-i", "--shell-completion", "-sc"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. Settings are typed as key=value; see enkfrun --help.")


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("overrides", nargs="*")
    for flags in (("--help", "-h"), ("--version",), ("--multirun", "-m"), ("--resolve",)):
        parser.add_argument(*flags, action="store_true")
    parser.add_argument("--cfg", "-c", choices=["job", "hydra", "all"])
    for names in (("--package", "-p"), ("--config-dir", "-cd"), ("--config-name", "-cn")):
        parser.add_argument(*names)
    parser.add_argument("--config-path", "-cp")
    parser.add_argument("--skip-diverged", action="store_true")
    flags_given = parser.parse_intermixed_args(arguments)
    if (flags_given.package or flags_given.resolve) and not flags_given.cfg:
        parser.error("--package and --resolve go with --cfg")
    if flags_given.config_path:
        home = Path(flags_given.config_path).expanduser().resolve()
        flags_given.config_name = str(home / (flags_given.config_name or "config"))
    return flags_given


def launch(arguments: list[str]) -> int:
    if _HYDRAS_OWN & set(arguments):
        _leave_to_hydra(arguments)
        return 0
    flags = _parse(arguments)
    if flags.help:
        print(Path(__file__).with_name("help.txt").read_text(encoding="utf-8"), end="")
    elif flags.version:
        print(f"enkfrun {__version__}")
    elif flags.cfg:
        _print_config(flags)
    else:
        return run_plan(partial(_plan, flags), arguments, flags.skip_diverged)[0]
    return 0


def _leave_to_hydra(arguments: list[str]) -> None:
    from unittest.mock import patch

    import hydra

    import enkfrun.config.composer  # noqa: F401  (registers the configs' resolver)

    # Hydra prints through logging, which would report each line that `head` does not take.
    logging.raiseExceptions = False
    sys.argv[1:] = arguments
    # Python 3.14 checks that each flag's help is text, and one of Hydra's is made on demand.
    with patch.object(argparse.ArgumentParser, "_check_help", create=True):
        hydra.main(str(CONF), "config", version_base="1.3")(lambda config: None)()


def _plan(flags: argparse.Namespace) -> "Plan":
    from enkfrun.config.plan import make_plan

    return make_plan(flags.overrides, flags.multirun, flags.config_dir, flags.config_name)


def _print_config(flags: argparse.Namespace) -> None:
    import yaml

    from enkfrun.config.overrides import literal

    documents = []
    for cell in _plan(flags).cells:
        config = {} if flags.cfg == "job" else yaml.safe_load(cell.hydra_yaml)
        config |= {} if flags.cfg == "hydra" else literal(cell.config)
        for name in flags.package.split(".") if flags.package else ():
            if not isinstance(config, dict) or name not in config:
                raise InputError(f"--package {flags.package} is not part of the config.")
            config = config[name]
        documents.append(config)
    print(yaml.dump_all(documents, sort_keys=False, allow_unicode=True), end="")


def run_plan(
    planning: Callable[[], "Plan"], arguments: list[str], skips_diverged: bool = False
) -> tuple[int, "Result"]:
    """The exit status, and the result. `arguments` are the command's, to say how to resume."""
    from enkfrun.cli.display import Display

    with Display() as display:
        display.update("Starting", 0, 1)
        from enkfrun.cli.announce import describe_plan
        from enkfrun.cli.outcome import describe_run
        from enkfrun.results.folders import checkpoint_of, claimed, interrupted_run
        from enkfrun.sweeps.execute import execute

        display.update("Starting", 1, 1)
        plan = planning()
        output, key = plan.cells[0].settings.output, plan.cells[0].key
        with claimed(output or (None if plan.is_sweep else interrupted_run(key))) as folder:
            display.say(describe_plan(plan))
            again = shell_line(["enkfrun", *arguments, *[f"output={folder}"] * (not output)])
            try:
                result = execute(plan, folder, skips_diverged)
            except (KeyboardInterrupt, RunError):
                if plan.is_sweep:
                    display.notice(f"The finished cells are kept. To resume:\n  {again}")
                elif checkpoint_of(folder, key).exists():
                    display.notice(f"A checkpoint is kept. To go on from it:\n  {again}")
                raise
    planned = {cell.folder_name for cell in plan.cells}
    rows = [run.row for run in result._runs if run.row["run"] in planned or not plan.is_sweep]
    failed = any(row["status"] == "failed" for row in rows)
    if plan.is_sweep:
        from enkfrun.cli.report import describe_sweep, failures

        print(describe_sweep(result))
    else:
        print(describe_run(result), file=sys.stderr if failed else sys.stdout)
    print(f"Results: {folder}", flush=True)
    if failed and plan.is_sweep:
        print(*failures(result), "To run the failed cells again:", sep="\n", file=sys.stderr)
        print(f"  {again}", file=sys.stderr)
    return int(failed), result
