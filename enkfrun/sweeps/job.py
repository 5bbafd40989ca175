"""One cell of a sweep, as it travels to a worker."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from enkfrun.config.cell import Cell
from enkfrun.interfaces.errors import InputError
from enkfrun.results.folders import claimed
from enkfrun.results.format import SUMMARY, Damaged, DiskError
from enkfrun.results.stored import StoredRun, read_intact_run, read_run
from enkfrun.sweeps.pending import still_to_run
from enkfrun.sweeps.runner import record_failure, run_cell


@dataclass(frozen=True)
class Job:
    cell: Cell
    folder: Path

    def run(self, threads: int = 1) -> StoredRun | None:
        """Also read the summary back, which would take long for all the cells in one process."""
        self._if_unfinished(lambda cell: run_cell(cell, self.folder, threads))
        with suppress(Damaged):
            return read_run(self.folder)
        return None

    def fail(self, message: str) -> None:
        """Record that whatever was running this job died."""
        self._if_unfinished(lambda cell: record_failure(cell, self.folder, message))

    def forget_failure(self) -> None:
        """Remove a summary that holds no result, so that a new one means the job has ended."""
        try:
            if read_intact_run(self.folder).row["status"] != "failed":
                return
        except Damaged:
            pass
        (self.folder / SUMMARY).unlink(missing_ok=True)

    def has_ended(self) -> bool:
        """Whether the folder holds a failure, or all that the cell asks for."""
        try:
            has_failed = read_run(self.folder).row["status"] == "failed"
        except Damaged:
            return False
        return has_failed or not still_to_run(self.cell, self.folder)

    def _if_unfinished(self, act: Callable[[Cell], None]) -> None:
        # A cluster job that outlived its sweep may be at work on the same cell.
        try:
            with claimed(self.folder, wait=True):
                if cell := still_to_run(self.cell, self.folder):
                    act(cell)
        except InputError as error:
            raise DiskError(str(error)) from None
