"""The cells of a sweep, or contenders: each one's score and interval, and what a click shows."""

from collections.abc import Iterable
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from enkfrun.interfaces import progress
from enkfrun.report.markup import choices, command, note, tag
from enkfrun.report.series import COLUMNS, series_charts
from enkfrun.results.commands import command_line
from enkfrun.results.intervals import Interval
from enkfrun.results.reader import Result
from enkfrun.results.remedy import remedy
from enkfrun.results.standings import own_interval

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
            cell.interval = own_interval(rows, series, score)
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
    elif any(run.row["status"] == "diverged" for run in runs):
        sentence, line = remedy(cell.runs)
        yield from [note(sentence), *([command(line)] if line else [])]


def _troubles(rows: list[dict]) -> Iterable[str]:
    for row in [row for row in rows if row["message"]][:3]:
        which = f" (seed {row['seed']})" * (len(rows) > 1)
        kind = "Note" if row["status"] == "ok" else row["status"].capitalize()
        yield f"{kind}{which}: {row['message']}."
