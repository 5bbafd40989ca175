"""Leaving out a setting's further seeds, once it has diverged on one."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from enkfrun.config.cell import Cell
from enkfrun.interfaces import progress
from enkfrun.results.format import Damaged
from enkfrun.results.stored import read_run
from enkfrun.sweeps.job import Job


def run_seed_by_seed(
    cells: Sequence[Cell], jobs: Sequence[Job], folder: Path, run: Callable[[list[Job]], None]
) -> set[str]:
    """Run every setting on its first seed, then on its second. Return the skipped cells' names.

    Each seed waits for the one before, so what is skipped does not depend on the workers.
    """
    pending = {job.folder.name: job for job in jobs}
    by_setting = defaultdict(list)
    for cell in cells:
        by_setting[cell.with_config(seed=0).key].append(cell.folder_name)
    settings = list(by_setting.values())
    while settings:
        run([pending.pop(first) for first, *_ in settings if first in pending])
        settings = [rest for first, *rest in settings if rest and not _diverged(folder / first)]
    if pending:
        progress.notice(f"{len(pending):,} runs were skipped, because an earlier seed diverged.")
    return set(pending)


def _diverged(folder: Path) -> bool:
    with suppress(Damaged):
        return read_run(folder).row["status"] == "diverged"
    return False
