"""A folder that keeps each figure's picture, as ID.png, and its scores, as ID.parquet.

The rows of ID.parquet are runs. Its metadata says at what scale the picture stands, what that
cost, how many runs of paper scale are done, and what became of the claims.
"""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from PIL import Image

from enkfrun.figures.declaration import PaperFigure
from enkfrun.figures.make import write_figure
from enkfrun.figures.schedule import Schedule, Scores, read_scores
from enkfrun.interfaces import progress
from enkfrun.results.folders import claimed
from enkfrun.results.format import metadata, read_metadata, write_table
from enkfrun.results.stored import summary_table


class Gallery:
    """`outputs` is where `enkfrun figure` writes. The runs that are there count as done."""

    def __init__(self, folder: Path, outputs: Path) -> None:
        self.folder, self._outputs = folder, outputs
        self._stored = read_scores(sorted(folder.glob("*.parquet")))

    def entry(self, figure: PaperFigure) -> dict[str, Any]:
        """The metadata of a figure's scores. It is empty if the figure was never kept."""
        return read_metadata(self._file(figure)) if self._file(figure).exists() else {}

    def renew(self, figures: Iterable[PaperFigure], seconds: float = 0) -> None:
        """Spend about so long on the runs of paper scale, the cheapest figure first, and redraw."""
        deadline = time.monotonic() + seconds
        schedules = [self._schedule(figure, "paper") for figure in figures]
        for paper in sorted(schedules, key=Schedule.seconds_left):
            paper.look_in_folders()
            # A figure that reads its runs' tables is not run again only to be redrawn.
            is_finished = all(run.cell.key in paper.scores for run in paper.runs)
            if not is_finished or self.entry(paper.figure).get("scale") != "paper":
                paper.run(deadline)
            self._keep(paper)

    def _file(self, figure: PaperFigure) -> Path:
        return self.folder / f"{figure.id}.parquet"

    def _schedule(self, figure: PaperFigure, scale: str) -> Schedule:
        return Schedule(figure, scale, self._outputs / "sweeps", stored=self._stored)

    def _keep(self, paper: Schedule) -> None:
        """Draw at the largest scale whose picture is whole. With none, the old picture stays."""
        figure, entry, shown = paper.figure, self.entry(paper.figure), paper
        if not paper.has_picture() and entry.get("scale") != "paper":
            shown = self._schedule(figure, "desk")
            shown.look_in_folders()
        scores: dict[str, Scores]
        if shown.has_picture():
            entry, scores = self._draw(shown), shown.scores
        else:
            scores = read_scores([self._file(figure)] if entry else [])
        done = sum(run.cell.key in paper.scores for run in paper.runs)
        entry |= {"paper_runs": len(paper.runs), "paper_runs_done": done}
        rows = summary_table(list((scores | paper.scores).values()))
        write_table(self._file(figure), rows, metadata(**entry))
        progress.notice(f"{figure.id}: {done} of {len(paper.runs)} runs of paper scale are done.")

    def _draw(self, schedule: Schedule) -> dict[str, Any]:
        name = schedule.figure.id
        with claimed(self._outputs / name, wait=True) as folder:
            claims = write_figure(schedule, folder)
            with Image.open(folder / "figure.png") as picture:
                picture.convert("RGB").save(self.folder / f"{name}.png", optimize=True)
            return read_metadata(folder / "scores.parquet") | {"claims": claims.to_dict("records")}
