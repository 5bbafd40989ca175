"""A result's scores as a table for a paper, in LaTeX or Markdown."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from enkfrun.interfaces.errors import InputError
from enkfrun.results.comparison import as_text, best_first, choose_score, loss_sign
from enkfrun.results.reader import Result
from enkfrun.results.spreadsheet import as_csv
from enkfrun.results.standings import standings

FORMATS = {".tex": "latex", ".md": "markdown", ".csv": "csv"}


class Entry(NamedTuple):
    text: str
    is_bold: bool = False
    mark: str = ""


@dataclass
class PaperTable:
    headings: list[str]
    rows: list[list[Entry]]
    caption: str


def formatted(result: Result, form: str, score: str | None = None) -> str:
    """With no `score`, a study's verdict, or a sweep by its usual score. CSV has every column."""
    if form not in FORMATS.values():
        raise InputError(f"There is no format {form}. There are: {', '.join(FORMATS.values())}.")
    verdict = None if score else result._verdict
    score = choose_score(result.summary, score) if verdict is None else verdict.attrs["score"]
    if form == "csv":
        return as_csv(best_first(result.summary, score) if verdict is None else verdict)
    return (as_latex if form == "latex" else as_markdown)(paper_table(standings(result, score)))


def paper_table(rows: pd.DataFrame) -> PaperTable:
    """From `standings`. With --by it has a row for each value and a column for each contender."""
    table = _by_value(rows, by) if (by := rows.attrs["by"]) else _by_contender(rows)
    seeds = " to ".join(map(str, sorted({rows["seeds"].min(), rows["seeds"].max()})))
    over = "one seed" if seeds == "1" else f"{seeds} seeds"
    said = [f"Mean {rows.attrs['score']} over {over}, ± the half-width of its 95% interval."]
    said += ["The best is bold."] * bool(rows["is_best"].any())
    marks = "".join(entry.mark for row in table.rows for entry in row)
    if "*" in marks:
        said.append(f"* Differs from {_reference(rows)} (95%, paired by seed).")
    if "†" in marks:
        said.append(
            "† The number after it counts the seeds that diverged or failed, and are left out."
        )
    table.caption = " ".join(said)
    return table


def _reference(rows: pd.DataFrame) -> str:
    baseline = rows[rows["verdict"] == "baseline"]
    return baseline.get("label", baseline["contender"]).iloc[0] if len(baseline) else "the best"


def _by_value(rows: pd.DataFrame, by: str) -> PaperTable:
    labels, lines = sorted(set(rows["label"])), []
    for value, group in rows.groupby(by, sort=False):
        own = {row["label"]: _score(row) for row in group.to_dict("records")}
        lines.append([Entry(as_text(value)), *(own.get(label, Entry("")) for label in labels)])
    return PaperTable([by, *labels], lines, "")


def _by_contender(rows: pd.DataFrame) -> PaperTable:
    score = rows.attrs["score"]
    tuned = list(dict.fromkeys(k for own in rows.attrs.get("ranges", {}).values() for k in own))
    judged = ["difference", "verdict"] * ("verdict" in rows)
    if not judged:
        rows = rows.sort_values("mean", key=lambda means: loss_sign(score) * means, kind="stable")
    lines = []
    for row in rows.to_dict("records"):
        line = [Entry(row["contender"]), *(Entry(as_text(row[key])) for key in tuned), _score(row)]
        lines.append(line + ([Entry(_difference(row)), Entry(row["verdict"])] if judged else []))
    return PaperTable(["", *tuned, score, *judged], lines, "")


def _score(row: dict[Any, Any]) -> Entry:
    if row["lost"] == row["seeds"]:
        return Entry("failed" if row["failed"] == row["seeds"] else "diverged")
    text = with_its_digits(row["mean"], max(row["high"] - row["mean"], row["mean"] - row["low"]))
    mark = "*" * (row.get("verdict") in ("better", "worse"))
    return Entry(text, bool(row["is_best"]), mark + f"†{row['lost']}" * bool(row["lost"]))


def _difference(row: dict[Any, Any]) -> str:
    mean, low, high = (row[f"difference{end}"] for end in ("", "_low", "_high"))
    if row["verdict"] in ("best", "baseline") or not math.isfinite(high - low):
        return ""
    places = _places((high - low) / 2, mean)
    return "{} ({} to {})".format(*(_rounded(value, places, "+") for value in (mean, low, high)))


def with_its_digits(value: float, reach: float) -> str:
    """The value and its uncertainty, to the last digit that the uncertainty leaves any meaning.

    >>> with_its_digits(0.19734, 0.0031), with_its_digits(1234.5, 17.2)
    ('0.197 ± 0.003', '1234 ± 17')
    """
    if math.isnan(value):
        return "-"
    if not reach > 0:
        return f"{value:.3g}".replace("-", "−")
    places = _places(reach, value)
    return f"{_rounded(value, places)} ± {_rounded(reach, places)}"


def _places(reach: float, value: float) -> int:
    """The decimals that show one digit of the uncertainty, or two if the first is 1."""
    reach = max(reach, 1e-6 * abs(value)) or 1.0
    return -math.floor(math.log10(reach / 2))


def _rounded(value: float, places: int, sign: str = "") -> str:
    return f"{round(value, places):{sign}z.{max(places, 0)}f}".replace("-", "−")


def as_markdown(table: PaperTable) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|$&~]", r"\\\g<0>", " ".join(text.split()))

    def cell(entry: Entry) -> str:
        bold = "**" * entry.is_bold
        return f"{bold}{escaped(entry.text)}{bold} {escaped(entry.mark)}".rstrip()

    lines = [map(escaped, table.headings), ["---"] * len(table.headings)]
    lines += [map(cell, row) for row in table.rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + f"\n{escaped(table.caption)}\n"


def as_latex(table: PaperTable) -> str:
    r"""A table to \input. It needs no package."""

    def cell(entry: Entry) -> str:
        text = rf"\textbf{{{_latex(entry.text)}}}" if entry.is_bold else _latex(entry.text)
        return text + rf"\textsuperscript{{{_latex(entry.mark)}}}" * bool(entry.mark)

    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_latex(table.caption)}}}",
        r"\smallskip",
        rf"\begin{{tabular}}{{{'l' * len(table.headings)}}}",
        r"\hline",
        " & ".join(map(_latex, table.headings)) + r" \\",
        r"\hline",
        *(" & ".join(map(cell, row)) + r" \\" for row in table.rows),
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


_IN_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # A row that began with [ or * would be read as part of the \\ before it.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''"},
    **{"±": r"$\pm$", "−": "$-$", "†": r"\dag{}", "λ": r"$\lambda$", "Λ": r"$\Lambda$"},
    **{c: f"$\\{unicodedata.name(c).split()[-1].lower()}$" for c in "αβγδεζηθικμνξπρστυφχψω"},
    **{c: f"$\\{unicodedata.name(c).split()[-1].title()}$" for c in "ΓΔΘΞΠΣΦΨΩ"},
}


def _latex(text: str) -> str:
    return "".join(_IN_LATEX.get(character, character) for character in " ".join(text.split()))
