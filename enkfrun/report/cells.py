"""The cells of a sweep, or contenders: each one's score and interval, and what a click shows."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import pandas as pd

from enkfrun.interfaces import progress
from enkfrun.report.markup import choices, command, note, tag
from enkfrun.report.series import COLUMNS, series_charts
from enkfrun.results.commands import command_line
from enkfrun.results.comparison import LOG_DENSITIES
from enkfrun.results.intervals import Interval, mean_interval, series_interval
from enkfrun.results.reader import Result

_POINTS_OF_ALL, _FEWEST_POINTS, _MOST_POINTS = 24_000, 100, 1000
MOST_WITH_SERIES = _POINTS_OF_ALL // _FEWEST_POINTS


@dataclass
class Cell:
    name: str
    runs: Result
    """One for each seed."""
    command: str = ""
    notes: str = ""
    interval: Interval | None = None


def panel_id(number: int) -> str:
    return f"cell-{number}"


def cell_panels(cells: list[Cell], score: str) -> Element:
    """Also finds each cell's interval, so that its series are read once and then let go."""
    points = min(_MOST_POINTS, _POINTS_OF_ALL // min(len(cells), MOST_WITH_SERIES))
    panels = {}
    for number, cell in enumerate(cells):
        rows = [run.row for run in cell.runs._runs]
        panel = panels[panel_id(number)] = tag("div.cell", tag("h3", cell.name))
        panel.extend(tag("p", text) for text in cell.notes.splitlines() or _troubles(rows))
        series = None
        if number >= MOST_WITH_SERIES:
            panel.append(note(f"Only the best {MOST_WITH_SERIES} have their series in this page."))
        elif cell.runs.has("series"):
            series = cell.runs._part("series", [*COLUMNS, score])
            panel.extend(series_charts(series, cell.runs, points))
        if all(row["status"] == "ok" for row in rows):
            cell.interval = _interval(rows, series, score)
        panel.extend(_commands(cell))
        progress.update("Cells", number + 1, len(cells))
    return choices(panels)


def _commands(cell: Cell) -> Iterable[Element]:
    runs = cell.runs._runs
    if cell.runs.folder is not None:
        folders = ", ".join(run.folder.name for run in runs)
        whose = "Its folders" if len(runs) > 1 else "Its folder"
        yield note(f"{whose}, in {runs[0].folder.parent}: {folders}")
    yield note(f"To repeat these {len(runs)} runs:" if len(runs) > 1 else "To repeat this run:")
    yield command(command_line(cell.runs))
    if cell.command:
        yield note("To run these settings at their usual length and seed:")
        yield command(cell.command)


def _troubles(rows: list[dict]) -> Iterable[str]:
    for row in [row for row in rows if row["message"]][:3]:
        which = f" (seed {row['seed']})" * (len(rows) > 1)
        kind = "Note" if row["status"] == "ok" else row["status"].capitalize()
        yield f"{kind}{which}: {row['message']}."


def _interval(rows: list[dict], series: pd.DataFrame | None, score: str) -> Interval | None:
    """95%, of this cell alone: from its seeds or, where they are few, from blocks of time."""
    values = pd.Series([row.get(score) for row in rows], dtype=float)
    interval = mean_interval(values.to_numpy())
    if series is not None and score in series:
        scored = series[series["scored"] & series[score].notna()]
        has_truth = pd.notna(rows[0]["rmse"])
        units = scored.groupby(["run", "realization"] if has_truth else "run")[score]
        if parts := [part.to_numpy() for _, part in units]:
            if score in LOG_DENSITIES:
                parts = [part * len(part) * rows[0]["save.every"] for part in parts]
            is_one_data = not has_truth and len(set(map(len, parts))) == 1
            interval = series_interval(parts, one_data=is_one_data).around(values.mean())
    return interval if math.isfinite(interval.high - interval.low) else None
