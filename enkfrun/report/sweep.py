"""The sections of a sweep's page."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import Normalize, to_hex

from enkfrun.plots.style import COLOURS, label
from enkfrun.report.cells import Cell, cell_panels, panel_id
from enkfrun.report.charts import Spec, axis, chart, error_bars, packed, text
from enkfrun.report.markup import Content, button, findings, note, number, section, table, tag
from enkfrun.report.settings import setup_section
from enkfrun.results.commands import sweep_command
from enkfrun.results.comparison import (
    as_text,
    best_first,
    choose_score,
    compared_axes,
    is_logarithmic,
    loss_sign,
    over_seeds,
    seeds_in_words,
)
from enkfrun.results.findings import rivals_in_words
from enkfrun.results.ranking import MARGIN, SHORT_BLOCKS, rivals_of_best
from enkfrun.results.reader import Result
from enkfrun.results.standings import settings_text

_MOST_CELLS = 2000


def sweep_sections(result: Result) -> list[Element]:
    summary, score = result.summary, choose_score(result.summary)
    axes = compared_axes(result) or ["run"]
    names = [list(runs) for _, runs in summary.groupby(axes, dropna=False, sort=False)["run"]]
    ranked = best_first(over_seeds(summary, axes).assign(runs=names), score).head(_MOST_CELLS)
    rivals = None if {"seed", "run"} & {*axes} else rivals_of_best(result, score)
    verdicts = {} if rivals is None else rivals["verdict"].to_dict()
    ranked["verdict"] = [verdicts.get(cell, "") for cell in ranked.index]
    ranked = ranked.reset_index(drop=True)
    cells = [
        Cell(settings_text(row, axes), result._only(set(row["runs"])))
        for row in ranked[[*axes, "runs"]].to_dict("records")
    ]
    panels = cell_panels(cells, score)
    for end in ("low", "high"):
        ranked[end] = [getattr(cell.interval, end, np.nan) for cell in cells]

    counts = [f"{count:,} {status}" for status, count in summary["status"].value_counts().items()]
    counts += [f"{result.missing:,} not finished"] * bool(result.missing)
    said = [f"Runs: {', '.join(counts)}."]
    if ranked["status"][0] == "ok" and axes == ["seed"]:
        said.append(seeds_in_words(summary, score))
    elif ranked["status"][0] == "ok":
        said.append(f"Best: {cells[0].name}, with {score} {number(ranked[score][0])}.")
    if rivals is not None:
        said += _ties(rivals)
    notes = {
        "Click a cell for its series and its command.": True,
        "Scores are means over seeds.": len(summary) > len(names),
        "The best is bold, and tied or undecided cells are underlined.": len(axes) > 1,
        f"These are the best {_MOST_CELLS:,} of {len(names):,} cells.": len(names) > _MOST_CELLS,
    }
    overview = _grids(ranked, axes, score) if axes[1:] else _curve(ranked, axes[0], score, result)
    return [
        findings(said),
        section(
            label(score, result._appearance), overview, note(*filter(notes.get, notes)), panels
        ),
        _ranking(ranked, axes, score),
        setup_section(result, sweep_command(result)),
    ]


def _ties(rivals: pd.DataFrame) -> list[str]:
    counts = rivals["verdict"].value_counts()
    said = [
        heading + f": {counts[verdict]}" * (verdict != "worse") + "."
        for verdict, heading in rivals_in_words(rivals, MARGIN).items()
    ]
    return said + [SHORT_BLOCKS] * bool(rivals["short_blocks"].any())


def _score_text(row: dict, score: str) -> str:
    return number(row[score]) if row["status"] == "ok" else row["status"]


def _curve(cells: pd.DataFrame, key: str, score: str, result: Result) -> Element:
    is_number = pd.api.types.is_numeric_dtype(cells[key]) and cells[key].notna().all()
    cells = cells.sort_values(key) if is_number else cells
    places = cells[key] if is_number else cells[key].map(as_text).map(text)
    is_ok, links = cells["status"] == "ok", cells.index.map(panel_id)
    scores: Spec = {
        "x": list(places),
        "y": packed(cells[score].where(is_ok)),
        "customdata": list(links),
    }
    scores |= {"mode": "lines+markers" if is_number else "markers", "name": "with its 95% interval"}
    scores |= {"marker": {"color": COLOURS[0], "size": 9}}
    scores |= {"error_y": error_bars(cells[score], cells["low"], cells["high"])}
    lost: Spec = {"x": list(places[~is_ok]), "y": [0.96] * (~is_ok).sum(), "yaxis": "y2"}
    lost |= {"customdata": list(links[~is_ok]), "name": "diverged or failed", "hoverinfo": "x+name"}
    lost |= {"mode": "markers", "marker": {"color": COLOURS[1], "size": 9, "symbol": "x"}}
    scale = "category" if not is_number else "log" if is_logarithmic(places) else "linear"
    return chart(
        [scores, lost],
        xaxis=axis(label(key, result._appearance), type=scale),
        yaxis=axis(score),
        yaxis2={"overlaying": "y", "range": [0, 1], "visible": False},
    )


def _grids(cells: pd.DataFrame, axes: list[str], score: str) -> Element:
    """Numbers make better rows and columns than names do, so names get a grid each."""
    down, across, *rest = sorted(axes, key=lambda k: not pd.api.types.is_numeric_dtype(cells[k]))
    losses = (loss_sign(score) * cells[score]).where(cells["status"] == "ok")
    least, most = losses.quantile([0, 0.85]).fillna(0)
    scale = Normalize(least, most, clip=True)
    grids: dict[str, dict[tuple[str, str], Element]] = {}
    kept = cells[[*axes, score, "status", "low", "high", "verdict"]]
    for place, row in enumerate(kept.to_dict("records")):
        style = "background:#ddd"
        if pd.notna(losses[place]):
            shade = float(scale(losses[place]))
            style = f"background:{to_hex(colormaps['viridis'](shade))}"
            style += ";color:#fff" * (shade < 0.6) + ";font-weight:700" * (place == 0)
            style += ";text-decoration:underline" * (row["verdict"] in ("tied", "undecided"))
        shown = button(_score_text(row, score), panel_id(place), style=style, title=_ends(row))
        grids.setdefault(settings_text(row, rest), {})[as_text(row[down]), as_text(row[across])] = (
            shown
        )
    rows, columns = (
        list(cells[key].drop_duplicates().sort_values().map(as_text)) for key in (down, across)
    )
    figures = [
        tag(
            "figure.grid",
            tag("figcaption", title),
            note(f"Rows: {down}. Columns: {across}."),
            table(["", *columns], ([y, *(grid.get((y, x), "") for x in columns)] for y in rows)),
        )
        for title, grid in sorted(grids.items())
    ]
    return tag("div.wraps", *figures)


def _ends(row: dict) -> str:
    return f"{number(row['low'])} to {number(row['high'])}" if pd.notna(row["low"]) else "–"


def _ranking(cells: pd.DataFrame, axes: list[str], score: str) -> Element:
    others = [n for n in ("spread", "innovation_ratio") if n in cells and cells[n].notna().any()]
    kept = cells[[*axes, score, *others, "status", "low", "high", "verdict"]]
    rows: Iterable[list[Content]] = (
        [
            button(str(place + 1), panel_id(place)),
            *(as_text(row[key]) for key in axes),
            _score_text(row, score),
            _ends(row),
            row["verdict"],
            *(number(row[name]) for name in others),
        ]
        for place, row in enumerate(kept.to_dict("records"))
    )
    return section(
        "Ranking",
        table(["", *axes, score, "95% interval", "against the best", *others], rows),
        note(
            "An interval is of that cell alone. Cells share their truth and observations, so two "
            "can differ though their intervals overlap. Verdicts are given for all cells together, "
            "so an unsteady cell can be undecided though its interval lies apart."
        ),
    )
