"""`enkfrun rerun`: what a folder holds, again, and whether the numbers are the same."""

from contextlib import ExitStack
from pathlib import Path

from enkfrun.cli.display import Display
from enkfrun.cli.launch import run_plan
from enkfrun.cli.tuning import conclude, launch
from enkfrun.config.overrides import OUTPUT_ALIASES, key_of
from enkfrun.config.plan import make_plan
from enkfrun.config.saved import OF_THE_OCCASION
from enkfrun.interfaces.shell import shell_line
from enkfrun.results.commands import rerun_command
from enkfrun.results.folders import unused_folder
from enkfrun.results.provenance import agreement
from enkfrun.results.reader import load
from enkfrun.results.repeat import saved_config, where_it_ran
from enkfrun.tuning.again import add_seeds, runs_to_repeat, stored_request


def rerun(folder: Path, overrides: list[str], is_sweep: bool, config_dir: Path | None) -> int:
    is_as_saved = all(text.lstrip("+").startswith(OF_THE_OCCASION) for text in overrides)
    if not {"output", *OUTPUT_ALIASES} & set(map(key_of, overrides)):
        overrides = [*overrides, f"output={unused_folder()}"]
    config_dir = config_dir and config_dir.expanduser().resolve()
    flags = ["-m"] * is_sweep + [f"--config-dir={config_dir}"] * bool(config_dir)
    arguments = ["rerun", str(folder), *overrides, *flags]
    with ExitStack() as stack:
        with Display() as display:
            old = load(folder)
            runs = runs_to_repeat(old)
            saved = [saved_config(run) for run in runs]
            if old.missing:
                display.notice(
                    f"{old.missing} cells of that sweep never finished, and are left out."
                )
            overrides = stack.enter_context(where_it_ran(saved, overrides))
            if old._verdict is None:
                plan = make_plan(overrides, is_sweep or old.is_sweep, config_dir, saved=saved)
            else:
                request = stored_request(old, saved, overrides, config_dir)
                display.say(
                    shell_line(["enkfrun", *request.words(old._verdict.attrs["command"][0])])
                )
        if old._verdict is None:
            status, new = run_plan(lambda: plan, arguments)
        else:
            status, new = launch(request, old.has("comparison"), arguments)
    if is_as_saved and Path(str(new.folder)).resolve() != folder.resolve():
        print(agreement(runs, new._runs))
    return status


def rerun_on_more_seeds(folder: Path, seeds: int, overrides: list[str]) -> int:
    again = rerun_command(folder, *overrides, f"--seeds={seeds}")
    with Display() as display:
        try:
            result = add_seeds(folder, seeds, overrides)
        except KeyboardInterrupt:
            display.notice(f"The finished runs are kept. To resume:\n  {again}")
            raise
    return conclude(result, folder, again)
