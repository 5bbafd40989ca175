"""`enkfrun summary`: a stored result as a table."""

from pathlib import Path

from enkfrun.cli import report
from enkfrun.cli.display import Display
from enkfrun.interfaces.errors import InputError
from enkfrun.results.comparison import choose_score, directed
from enkfrun.results.format import replacing
from enkfrun.results.paper_table import FORMATS, formatted
from enkfrun.results.ranking import checked_margin, judged_again
from enkfrun.results.reader import Result, load
from enkfrun.results.spreadsheet import as_csv


def summarize(
    folder: Path,
    form: str | None,
    output: Path | None,
    score: str | None,
    maximize: bool,
    medians: bool,
    margin: float | None,
    baseline: str | None,
) -> None:
    with Display():
        result = load(folder)
    if "analysed" in result._runs[0].metadata:
        if output or score or medians or baseline or form not in (None, "csv"):
            raise InputError(f"{folder} holds a single analysis, which has no scores to rank.")
        print(as_csv(result.summary).rstrip("\n") if form else _analysis(result, folder))
        return
    score = directed(score, maximize)
    shows_verdict = result._verdict is not None and not (score or medians)
    if shows_verdict and (margin is not None or baseline):
        result._verdicts["comparison"] = judged_again(result, margin, baseline)
    elif baseline:
        raise InputError("--baseline is for the verdicts of compare, by its own score. Remove it.")
    if output and not (form := form or FORMATS.get(output.suffix.lower())):
        raise InputError(f"--output {output} must end in {', '.join(FORMATS)}, or have a --format.")
    if form is None:
        print(_verdict(result) if shows_verdict else _runs(result, score, medians, margin))
        return
    if medians and form != "csv":
        raise InputError(f"--format {form} shows one score. For a median, use --score rmse_median.")
    text = formatted(result, form, choose_score(result.summary, score) if medians else score)
    if output is None:
        print(text, end="")
        return
    with replacing(output.expanduser()) as partial:
        partial.parent.mkdir(parents=True, exist_ok=True)
        partial.write_text(text, encoding="utf-8")
    print(output)


def _analysis(result: Result, folder: Path) -> str:
    from enkfrun.analysis.folder import Outcome
    from enkfrun.cli.analysis import describe

    departures = {str(name): each.to_numpy() for name, each in result.table("departures").items()}
    return describe(Outcome(folder, result._runs[0].row, departures))


def _verdict(result: Result) -> str:
    from enkfrun.cli.tuning import describe_verdict
    from enkfrun.results.commands import verdict_for_here

    return describe_verdict(verdict_for_here(result))


def _runs(result: Result, score: str | None, medians: bool, margin: float | None) -> str:
    score = choose_score(result.summary, score)
    closing = list(result.summary["message"])
    if result.is_sweep:
        closing = report.failures(result) + report.closing_lines(
            result, score, checked_margin(margin)
        )
    return "\n".join([report.table(result, score, medians=medians), *closing])
