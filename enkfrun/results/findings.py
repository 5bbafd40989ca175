"""What a search or a comparison found, in the words that the terminal and the page share."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from enkfrun.results.comparison import LOG_DENSITIES
from enkfrun.results.intervals import share_interval
from enkfrun.results.ranking import MARGIN, SHORT_BLOCKS

Row = Mapping[str, Any]


def tested_on(table: pd.DataFrame) -> str:
    cycles = _span(table.get("cycles", [table.attrs["cycles"]]))
    if table.attrs["has_truth"]:
        return f"on {_span(table['seeds'])} fresh seeds of {cycles} cycles"
    return f"on the file's {cycles} times, with errors from blocks of time"


def _span(counts: Any) -> str:
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))


def by_label(group: pd.DataFrame) -> pd.DataFrame:
    """Under the heading of their value of --by, contenders need not repeat it in their names."""
    return group.assign(contender=group.get("label", group["contender"]))


def difference_label(table: pd.DataFrame) -> str:
    reference = "baseline" if (table["verdict"] == "baseline").any() else "best"
    return f"{table.attrs['score']} less the {reference}'s"


def held_out(row: Row, table: pd.DataFrame) -> list[str]:
    """With no truth, a search is scored on its own data. This says what that is worth."""
    if table.attrs["has_truth"]:
        return []
    said = ["That is a score of the very data that these values were fitted to."]
    score = table.attrs["score"]
    if pd.notna(value := row.get(f"{score}_held_out")):
        text = format(value, ".2f" if score in LOG_DENSITIES else "#.4g")
        said.append(f"With each tenth of the times held out in turn, it is {text}.")
    return said


def lost_seeds(row: Row) -> int:
    return round(row["diverged"] * row["seeds"])


def risk_text(row: Row) -> str:
    """The seeds that diverged, with the 95% interval of the risk."""
    _, low, high = share_interval(lost_seeds(row), row["seeds"])
    return f"{lost_seeds(row)} of {row['seeds']} ({low:.0%} to {high:.0%})"


def no_divergence(table: pd.DataFrame) -> list[str]:
    """A few seeds that all keep the truth still allow a large risk."""
    if table["diverged"].any() or not table.attrs["has_truth"]:
        return []
    seeds = int(table["seeds"].min())
    most = share_interval(0, seeds).high
    return [f"No run diverged. With {seeds} seeds, that puts the risk below {most:.0%} (95%)."]


def difference_text(row: Row, score: str) -> str:
    if row["verdict"] in ("best", "baseline") or pd.isna(row["difference"]) or row["diverged"] == 1:
        return ""
    values = [row[f"difference{end}"] for end in ("", "_low", "_high")]
    form = "+.1f" if score in LOG_DENSITIES or max(map(abs, values)) >= 100 else "+#.2g"
    return "{} ({} to {})".format(*(format(value, form) for value in values))


def conclusion(table: pd.DataFrame) -> list[str]:
    """Of contenders that were ranked together, the best first."""
    if (table["diverged"] == 1).all():
        return ["Every run diverged, so none is the best."]
    said = [f"Best: {table['contender'].iloc[0]}"]
    baseline = table.loc[table["verdict"] == "baseline", "contender"]
    reference = "the baseline" if len(baseline) else "the best"
    margin = f"{100 * table.attrs.get('margin', MARGIN):g}%"
    for verdict, words in {
        "better": f"Better than {reference}",
        **({"worse": f"Worse than {reference}"} if len(baseline) else {}),
        "tied": f"Tied with {reference}" + f", to within {margin}" * ("margin" in table.attrs),
        "undecided": f"Undecided against {reference}",
    }.items():
        if names := ", ".join(table.loc[table["verdict"] == verdict, "contender"]):
            said.append(f"{words}: {names}")
    for row in table.to_dict("records"):
        if row["verdict"] == "undecided" and row["accuracy"] in ("better", "worse"):
            accuracy, risk = ("more", "more") if row["accuracy"] == "better" else ("less", "less")
            said.append(
                f"{row['contender']} is {accuracy} accurate than {reference} where both keep the "
                f"truth, but it diverged {risk} often."
            )
    return said


def caveats(table: pd.DataFrame) -> list[str]:
    """What qualifies a comparison's verdicts. Contenders with the same note share a line."""
    said = []
    if not table.attrs["has_truth"] and any(table.attrs["ranges"].values()):
        said.append("They were tuned on the same data, which flatters those with more to tune.")
    if table["diverged"].any() and "accuracy" in table:
        said.append(
            "Scores leave out the runs that diverged, and a difference is from the seeds on which "
            "both sides kept the truth. The risk of divergence is judged apart."
        )
    if "short_blocks" in table and table["short_blocks"].any():
        said.append(SHORT_BLOCKS)
    whose: dict[str, list[str]] = {}
    for name, notes in table[["contender", "notes"]].drop_duplicates().to_numpy():
        for line in notes.splitlines():
            whose.setdefault(line, []).append(name)
    return said + [f"{', '.join(names)}: {line}" for line, names in whose.items()]


def rivals_in_words(rivals: pd.DataFrame, margin: float) -> dict[str, str]:
    """A heading for each verdict that some of a sweep's next best cells have."""
    among = f", of the {len(rivals)} next best" * bool(rivals.attrs["untested"])
    how = f"(95%, paired{among})"
    if (rivals["verdict"] == "worse").all():
        return {"worse": f"Every other cell is worse {how}"}
    headings = {
        "tied": f"Tied with the best, to within {100 * margin:g}% {how}",
        "undecided": f"Undecided against the best {how}",
    }
    return {verdict: text for verdict, text in headings.items() if verdict in {*rivals["verdict"]}}
