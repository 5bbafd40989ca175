"""The sections of the page of a search, or of a comparison."""

from xml.etree.ElementTree import Element

import pandas as pd

from enkfrun.plots.style import COLOURS
from enkfrun.plots.tuning import STAGES, VERDICTS, near_the_best
from enkfrun.report.cells import Cell, cell_panels, panel_id
from enkfrun.report.charts import Spec, axis, chart, error_bars, packed, text
from enkfrun.report.curves import curves_chart, scores_table
from enkfrun.report.markup import button, command, findings, note, number, section, table, tag
from enkfrun.report.settings import setup_section
from enkfrun.results import findings as words
from enkfrun.results.commands import paper_commands, study_command, verdict_for_here
from enkfrun.results.comparison import as_text, is_logarithmic
from enkfrun.results.ranking import groups_of
from enkfrun.results.reader import Result
from enkfrun.results.standings import standings


def comparison_sections(result: Result) -> list[Element]:
    found = result.comparison
    said, rankings = [], []
    for heading, group in groups_of(found, found.attrs.get("by")):
        group = words.by_label(group)
        sentences = [f"{line.rstrip('.')}." for line in words.conclusion(group)]
        said += [" ".join([f"With {heading}:", *sentences])] if heading else sentences
        rankings.append(tag("h3", heading) if heading else _differences(group))
        rankings.append(_ranking(group, found.attrs["score"]))
    said += [f"All were scored {words.tested_on(found)}.", *words.no_divergence(found)]
    return [
        findings(said + words.caveats(found)),
        *_for_a_paper(result, found),
        section("Ranking", *rankings, *_panels(result, found)),
        setup_section(result, study_command(found)),
    ]


def _for_a_paper(result: Result, found: pd.DataFrame) -> list[Element]:
    """With --by, the curves and their table, and the commands that write them to files."""
    if not (by := found.attrs.get("by")):
        return []
    rows = standings(result, found.attrs["score"])
    content = [curves_chart(rows, by, result._appearance), *scores_table(rows)]
    if result.folder is not None:
        content.append(note("To write this figure and this table for a paper:"))
        content += map(command, paper_commands(result.folder, found))
    return [section(f"{found.attrs['score']} by {by}", *content)]


def _ranking(found: pd.DataFrame, score: str) -> Element:
    tuned = list(dict.fromkeys(key for own in found.attrs["ranges"].values() for key in own))
    held_out = [name for name in found if name == f"{score}_held_out"]
    rows = (
        [
            button(row["contender"], panel_id(place)),
            row["verdict"],
            number(row[score], row[f"{score}_stderr"]),
            *(number(row[name]) for name in held_out),
            words.difference_text(row, score),
            words.risk_text(row),
            *(as_text(row[key]) for key in tuned),
            f"{1e3 * row['seconds_per_cycle']:.3g}",
        ]
        for place, row in zip(found.index, found.to_dict("records"), strict=True)
    )
    headings = ["", "verdict", score, *["held out"] * len(held_out), "difference (95%)"]
    return table([*headings, "diverged (95%)", *tuned, "ms a cycle"], rows)


def search_sections(result: Result) -> list[Element]:
    found, trials = result.best, result.trials
    score, said, searches = found.attrs["score"], [], []
    for place, row in enumerate(found.to_dict("records")):
        keys, name = list(found.attrs["ranges"][row["contender"]]), row["contender"]
        if row["command"]:
            values = " ".join(f"{key}={as_text(row[key])}" for key in keys)
            outcome = f"{score} {number(row[score], row[f'{score}_stderr'])}"
            best = f"Best for {name}: {values}, with {outcome} {words.tested_on(found)}."
            said += [best, *words.held_out(row, found)]
        said += [f"{name}: {line}" for line in row["notes"].splitlines()]
        own = trials[(trials["contender"] == name) & (trials["stage"] != "fresh")]
        searches += [
            tag("div.chips", button(name, panel_id(place))),
            tag("div.beside", *(_profile(own, row, key, score) for key in keys)),
        ]
    if found.attrs["has_truth"]:
        searches.append(note("The star is on other truths than the dots, so it may lie far above."))
    return [
        findings([*said, *words.no_divergence(found)]),
        *_for_a_paper(result, found),
        section("Trials", *searches, *_panels(result, found)),
        setup_section(result, study_command(found)),
    ]


def _panels(result: Result, found: pd.DataFrame) -> list[Element]:
    fresh = result.trials[result.trials["stage"] == "fresh"].groupby("contender")["run"]
    cells = [
        Cell(name, result._only(set(fresh.get_group(name))), line, notes)
        for name, line, notes in verdict_for_here(result)[
            ["contender", "command", "notes"]
        ].to_numpy()
    ]
    hint = "Click a name for its series and its command." * (len(cells) > 1)
    return [note(hint), cell_panels(cells, found.attrs["score"])]


def _differences(found: pd.DataFrame) -> Element:
    scored = found[(found["diverged"] < 1) & found["difference"].notna()]
    traces = [
        {
            "x": packed(rows["difference"]),
            "y": list(rows.index),
            "error_x": error_bars(*(rows[f"difference{end}"] for end in ("", "_low", "_high"))),
            "customdata": [*map(panel_id, rows.index)],
            "mode": "markers",
            "marker": {"color": VERDICTS[verdict], "size": 10},
            "hoverinfo": "x+name",
            "name": verdict,
        }
        for verdict, rows in scored.groupby("verdict", sort=False)
    ]
    names = [text(name).replace(" ", "<br>") for name in scored["contender"]]
    lines = max((name.count("<br>") + 1 for name in names), default=1)
    return chart(
        traces,
        100 + (16 + 16 * lines) * len(scored),
        xaxis=axis(f"{words.difference_label(found)} (95%)", zeroline=True),
        yaxis={"tickvals": list(scored.index), "ticktext": names, "autorange": "reversed"},
    )


def _profile(trials: pd.DataFrame, row: dict, key: str, score: str) -> Element:
    """The score against one key, while the others vary too."""
    is_ok, layout = trials[score].notna(), Spec()
    traces: list[Spec] = [
        {"x": packed(own[key]), "y": packed(own[score]), "name": stage, "mode": "markers"}
        | {"marker": {"color": STAGES[stage], "size": 6}}
        for stage, own in trials[is_ok].groupby("stage", sort=False)
    ]
    lost = {"x": packed(trials.loc[~is_ok, key]), "y": [0.97] * (~is_ok).sum(), "yaxis": "y2"}
    lost |= {"name": "diverged", "mode": "markers", "hoverinfo": "x+name"}
    traces.append(lost | {"marker": {"color": "#000", "symbol": "x-thin-open", "size": 5}})
    title, yaxis = key, axis(score)
    if pd.notna(row[key]) and pd.notna(row[score]):
        low, high = row[f"{key}_low"], row[f"{key}_high"]
        title += f": as good from {as_text(low)} to {as_text(high)}" * bool(low < high)
        best = {
            "x": [row[key]],
            "y": [row[score]],
            "name": "best, on fresh seeds",
            "mode": "markers",
        }
        traces.append(best | {"marker": {"color": COLOURS[1], "symbol": "star", "size": 14}})
        shade = {"fillcolor": f"{COLOURS[4]}33", "line": {"width": 0}, "layer": "below"}
        layout["shapes"] = [{"x0": low, "x1": high, "y0": 0, "y1": 1, "yref": "paper"} | shade]
        ends = pd.Series([*near_the_best(trials[score], score), row[score]])
        if margin := 0.1 * (ends.max() - ends.min()):
            yaxis["range"] = [ends.min() - margin, ends.max() + margin]
    layout["xaxis"] = axis(key, type="log" if is_logarithmic(trials[key]) else "linear")
    layout["yaxis2"] = {"overlaying": "y", "range": [0, 1], "visible": False}
    return chart(traces, 320, title, yaxis=yaxis, **layout)
