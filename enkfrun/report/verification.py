"""The page's section on how the run met its observations."""

from xml.etree.ElementTree import Element

import pandas as pd

from enkfrun.interfaces.appearance import Appearance
from enkfrun.plots import verification as drawn
from enkfrun.plots.style import COLOURS
from enkfrun.report.charts import Spec, axis, chart, packed, time_axis
from enkfrun.report.maps import colour_scale
from enkfrun.report.markup import button, choices, note, section, table, tag
from enkfrun.results.evidence import LEGEND, Evidence, as_shown, evidence_of
from enkfrun.results.reader import Result
from enkfrun.results.verification import verification_of

_MOST_KINDS = 20


def verification_section(result: Result) -> Element:
    kinds = evidence_of(result, verification_of(result))
    shown = {f"kind-{n}": kind for n, kind in enumerate(kinds[:_MOST_KINDS])}
    chips = [button(kind.title, name) for name, kind in shown.items()] * (len(shown) > 1)
    return section(
        "Against the observations",
        tag("div.chips", *chips),
        choices({name: _panel(kind, result._appearance) for name, kind in shown.items()}),
        note(
            LEGEND if kinds else "No observation was scored.",
            f"These are {len(shown)} of {len(kinds):,} kinds." * (len(shown) < len(kinds)),
        ),
    )


def _panel(kind: Evidence, appearance: Appearance) -> Element:
    panel = tag("div", tag("h3", kind.heading))
    panel.append(tag("p", " ".join(kind.findings())))
    for status in kind.statuses:
        cells = as_shown(kind.skill(status))
        panel.extend([note(f"The {status} observations:")] * (len(kind.statuses) > 1))
        panel.append(table(list(cells), cells.to_numpy().tolist()))
    if not kind.statuses:
        return panel
    charts = [_skill(kind)]
    if len((histogram := kind.histogram()).columns) > 1:
        charts.append(_histogram(histogram))
    if len(times := kind.over_time()) > 1:
        charts.append(_over_time(times, appearance))
    axes, places = kind.by_place()
    if len(places) > 1:
        stages = drawn.STAGE_NAMES if len(axes) == 2 and len(times) == 1 else ["before"]
        charts += [_by_place(axes, places, stage) for stage in stages]
    panel.append(tag("div.maps", *charts))
    return panel


def _skill(kind: Evidence) -> Element:
    traces = [
        {"x": packed(rows["lead"]), "y": packed(rows[column]), "name": name}
        | {"mode": "lines+markers", "marker": {"symbol": "triangle-up" if is_dashed else "circle"}}
        | {
            "line": {
                "color": drawn.SOURCE_COLOURS[column],
                "dash": "dash" if is_dashed else "solid",
            }
        }
        for name, column, is_dashed, rows in drawn.skill_lines(kind)
    ]
    leads = axis("lead (cycles); 0 is the analysis", dtick=1 + int(kind.scores["lead"].max()) // 10)
    return chart(traces, title="Skill", xaxis=leads, yaxis=axis("RMSE", rangemode="tozero"))


def _histogram(rows: pd.DataFrame) -> Element:
    styles: dict[str, Spec] = {
        "widened": {"type": "bar", "marker": {"color": COLOURS[5]}},
        "members": {"mode": "lines", "line": {"shape": "hvh", "color": "#000", "width": 1.5}},
    }
    traces = [
        {"x": packed(rows["middle"]), "y": packed(rows[name]), "name": drawn.HISTOGRAM_NAMES[name]}
        | style
        for name, style in styles.items()
        if name in rows
    ]
    flat = {"type": "line", "x0": 0, "x1": 1, "y0": 1 / len(rows), "y1": 1 / len(rows)}
    return chart(
        traces,
        title="Where the observations fall",
        xaxis=axis("share of the forecast below the value"),
        yaxis=axis("frequency", rangemode="tozero"),
        shapes=[flat | {"line": {"dash": "dot", "width": 1}}],
        bargap=0.02,
    )


def _over_time(rows: pd.DataFrame, appearance: Appearance) -> Element:
    traces = [
        {"x": packed(rows["time"]), "y": packed(rows[name], "f4"), "name": drawn.TIME_NAMES[name]}
        | {"mode": "lines", "line": {"color": colour, "width": 1.5}}
        for name, colour in drawn.TIME_COLOURS.items()
        if rows[name].notna().any()
    ]
    title = f"{drawn.STAGE_NAMES['before'].capitalize()}, over time"
    return chart(traces, title=title, xaxis=time_axis(rows["time"], appearance))


def _by_place(axes: list[str], places: pd.DataFrame, stage: str) -> Element:
    marker: Spec = {"size": drawn.dot_size(places), "color": COLOURS[0]}
    if is_map := len(axes) == 2:
        colours = drawn.departure_colours(places)
        marker |= {"color": packed(places[stage], "f4"), "cmin": colours.low, "cmax": colours.high}
        marker |= {"colorscale": colour_scale(colours), "colorbar": {"thickness": 10}}
        marker |= {"line": {"color": "#888", "width": 0.5 * (marker["size"] > 5)}}
    x, y = (packed(places[name], "f4") for name in [*axes, stage][:2])
    return chart(
        [{"x": x, "y": y, "mode": "markers", "marker": marker, "name": ""}],
        title=f"{drawn.STAGE_NAMES[stage].capitalize()}, by place",
        xaxis=axis(axes[0]),
        yaxis=axis(axes[1] if is_map else ""),
        showlegend=False,
    )
