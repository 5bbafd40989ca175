"""`enkfrun rerun`: what a folder holds, again, and whether the numbers are the same."""

from collections.abc import Callable
from pathlib import Path

from enkfrun.cli.display import Display
from enkfrun.cli.launch import run_plan
from enkfrun.config.overrides import OUTPUT_ALIASES, key_of, literal, parse_axis, quoted
from enkfrun.config.plan import make_plan
from enkfrun.config.saved import OF_THE_OCCASION, Saved
from enkfrun.inputs.files import file_digest
from enkfrun.interfaces import progress
from enkfrun.interfaces.shell import shell_line
from enkfrun.results.folders import unused_folder
from enkfrun.results.provenance import agreement
from enkfrun.results.reader import Result, load

Command = Callable[[list[str]], int]


def rerun(
    folder: Path,
    overrides: list[str],
    is_sweep: bool,
    config_dir: Path | None,
    run_command: Command,
) -> int:
    with Display() as display:
        old = load(folder)
        saved = [
            Saved.of(run.metadata | {"config": literal(run.metadata["config"])}, run.folder)
            for run in old._runs
        ]
        if old.missing:
            display.notice(f"{old.missing} cells of that sweep never finished, and are left out.")
        if old._verdict is not None:
            words = _study_command(old, saved, overrides, config_dir)
            display.say(shell_line(["enkfrun", *words]))
        else:
            plan = make_plan(overrides, is_sweep or old.is_sweep, config_dir, saved=saved)
    if old._verdict is not None:
        status, new = _run_study(words, run_command)
    else:
        flags = ["-m"] * is_sweep + [f"--config-dir={config_dir}"] * bool(config_dir)
        status, new = run_plan(lambda: plan, ["rerun", str(folder), *overrides, *flags])
    is_as_saved = all(text.lstrip("+").startswith(OF_THE_OCCASION) for text in overrides)
    if is_as_saved and Path(str(new.folder)).resolve() != folder.resolve():
        print(agreement(old._runs, new._runs))
    return status


def _study_command(
    old: Result, saved: list[Saved], overrides: list[str], config_dir: Path | None
) -> list[str]:
    """A search is repeated by its command, made to work from any folder."""
    assert old._verdict is not None
    typed = {key_of(text) for text in overrides}
    words = []
    for word in old._verdict.attrs["command"]:
        if word.lstrip("+").startswith((*OF_THE_OCCASION, "--config-dir")) or key_of(word) in typed:
            continue
        files = dict.fromkeys(filter(None, (each.file_at(key_of(word)) for each in saved)))
        words.append(f"{key_of(word)}={','.join(map(quoted, files))}" if files else word)
    for file, digest in {f: d for each in saved for f, d in each.inputs.items()}.items():
        if Path(file).is_file() and file_digest(Path(file)) != digest:
            progress.warn(f"{file} has changed since the saved run.")
    for each in saved:
        each.require_no_functions(typed)
    own = config_dir or saved[0].config_dir
    return [*words, *overrides, *[f"--config-dir={own}"] * bool(own)]


def _run_study(words: list[str], run_command: Command) -> tuple[int, Result]:
    outputs = [parse_axis(word) for word in words if key_of(word) in ("output", *OUTPUT_ALIASES)]
    folder = outputs and outputs[-1].choices[0].value
    if not folder:
        words = [*words, f"output={(folder := unused_folder())}"]
    return run_command(words), load(folder)
