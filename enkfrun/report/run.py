"""The sections of a single run's page."""

from xml.etree.ElementTree import Element

import pandas as pd

from enkfrun.plots.film import film_of
from enkfrun.plots.tracks import tracks_of
from enkfrun.report.charts import shared_time_axis, track_chart
from enkfrun.report.maps import maps_section
from enkfrun.report.markup import button, choices, command, findings, note, number, section, tag
from enkfrun.report.player import film_player
from enkfrun.report.series import series_charts
from enkfrun.report.settings import setup_section
from enkfrun.report.verification import verification_section
from enkfrun.results.commands import command_line, film_command
from enkfrun.results.diagnosis import diagnose
from enkfrun.results.reader import Result
from enkfrun.results.stored_fields import has_fields

_MOST_POINTS, _MOST_FILM_CYCLES = 1000, 200
_POINTS_OF_ALL_TRACKS, _MOST_TRACKS, _TRACKS_AT_ONCE = 8000, 100, 6
_SCORES = {
    "rmse": "RMSE",
    "spread": "spread",
    "smoothed_rmse": "smoothed RMSE",
    "crps": "CRPS",
    "log_score": "log score",
    "innovation_rms_pooled": "rms innovation",
    "innovation_ratio": "innovation ratio",
}


def run_sections(result: Result) -> list[Element]:
    sections = [_scores(result.summary.iloc[0]), _diagnosis(result)]
    if result.has("series"):
        series = section("Scores over time", *series_charts(result.series, result, _MOST_POINTS))
        estimates = [_estimates(result)] if result.has("estimates") else []
        if has_fields(result):
            sections += [maps_section(result), series, *estimates]
        elif result.series["rmse"].isna().all():
            sections += [*(estimates or [_estimates(result)]), _film(result), series]
        else:
            sections += [series, _film(result), *estimates]
    if result.has("departures"):
        sections.append(verification_section(result))
    return [*sections, setup_section(result, command_line(result))]


def analysis_sections(result: Result) -> list[Element]:
    """The page of `enkfrun analyse`, which has one time and no truth."""
    return [maps_section(result), verification_section(result), setup_section(result, None)]


def _scores(row: pd.Series) -> Element:
    shown = {"status": row["status"]}
    for name, words in _SCORES.items():
        if pd.notna(row.get(name)) and not (name == "log_score" and pd.notna(row["rmse"])):
            shown[words] = number(row[name], row.get(f"{name}_stderr"))
    if pd.notna(row.get("cycles_run")):
        shown["cycles"] = f"{int(row['cycles_run']):,}"
    return tag("dl", *(tag("div", tag("dt", k), tag("dd", v)) for k, v in shown.items()))


def _diagnosis(result: Result) -> Element:
    shown = findings([])
    for text, line in diagnose(result):
        shown.extend([tag("p", text), *([command(line)] if line else [])])
    return shown


def _estimates(result: Result) -> Element:
    if not result.has("estimates"):
        return _not_saved("Estimates", command_line(result, "save.estimates=true"))
    variables, parameters, notes = tracks_of(result, _MOST_TRACKS, _POINTS_OF_ALL_TRACKS)
    xaxis = shared_time_axis([*variables, *parameters], result._appearance)
    charts = {f"track-{n}": track_chart(t, xaxis) for n, t in enumerate(variables)}
    shown = list(charts.values())
    if len(variables) > _TRACKS_AT_ONCE:
        names = [track.title.removeprefix("variable ") for track in variables]
        shown = [tag("div.chips", *map(button, names, charts)), choices(charts)]
    return section(
        "Estimates",
        *shown,
        tag("div.beside", *(track_chart(track, xaxis) for track in parameters)),
        note("Lines are means, and bands hold 90%.", *notes),
    )


def _film(result: Result) -> Element:
    title = "The ensemble at work"
    if not result.has("states"):
        return _not_saved(title, film_command(result))
    shown = section(title, film_player(film_of(result, _MOST_FILM_CYCLES)))
    row = result.summary.iloc[0]
    lacking = {
        "the members": row["save.states"] == "mean" and pd.notna(row["members"]),
        "the observations": not (result.has("observations") or result.has("departures")),
    }
    if words := " and ".join(filter(lacking.get, lacking)):
        shown.extend([note(f"To see {words} too, run:"), command(film_command(result))])
    return shown


def _not_saved(title: str, line: str) -> Element:
    return section(title, note("This view needs more than the run saved. Run:"), command(line))
