"""The curves and the table of a paper, as a section of the page."""

from xml.etree.ElementTree import Element

import pandas as pd

from enkfrun.interfaces.appearance import Appearance
from enkfrun.plots.curves import spans_factors
from enkfrun.plots.style import COLOURS, label
from enkfrun.report.cells import panel_id
from enkfrun.report.charts import Spec, axis, chart, error_bars, packed, text
from enkfrun.report.markup import Content, note, table, tag
from enkfrun.results.comparison import as_text
from enkfrun.results.paper_table import Entry, paper_table
from enkfrun.results.standings import curves, is_number


def curves_chart(rows: pd.DataFrame, x: str, appearance: Appearance) -> Element:
    """From `standings`. A click on a point shows the panel of that row."""
    traces: list[Spec] = []
    is_axis = is_number(rows[x])
    for number, (name, own) in enumerate(curves(rows, x).items()):
        places = own[x] if is_axis else own[x].map(as_text).map(text)
        colour, is_lost = COLOURS[number % len(COLOURS)], own["lost"] == own["seeds"]
        symbols = ["circle-open" if lost else "circle" for lost in own["lost"]]
        links = own.index.map(panel_id)
        traces.append(
            {"x": list(places), "y": packed(own["mean"]), "customdata": list(links)}
            | {"name": text(name), "mode": "lines+markers" if is_axis else "markers"}
            | {"marker": {"color": colour, "size": 8, "symbol": symbols}, "line": {"color": colour}}
            | {"error_y": error_bars(own["mean"], own["low"], own["high"])}
        )
        if is_lost.any():
            traces.append(
                {"x": list(places[is_lost]), "y": [0.96 - 0.04 * number] * is_lost.sum()}
                | {"customdata": list(links[is_lost]), "name": text(f"{name}, diverged")}
                | {"yaxis": "y2", "mode": "markers", "hoverinfo": "x+name"}
                | {"marker": {"color": colour, "size": 9, "symbol": "x"}}
            )
    scale = "category" if not is_axis else "log" if spans_factors(rows[x]) else "linear"
    return chart(
        traces,
        360,
        xaxis=axis(label(x, appearance), type=scale),
        yaxis=axis(label(rows.attrs["score"], appearance)),
        yaxis2={"overlaying": "y", "range": [0, 1], "visible": False},
    )


def scores_table(rows: pd.DataFrame) -> list[Element]:
    def shown(entry: Entry) -> Content:
        number = tag("b" if entry.is_bold else "span", entry.text)
        return tag("span", number, tag("sup", entry.mark))

    found = paper_table(rows)
    return [
        table(found.headings, (list(map(shown, row)) for row in found.rows)),
        note(found.caption),
    ]
