"""`enkfrun analyse`: the members' files and observations in, and the analysed files out."""

import re
from pathlib import Path

from enkfrun.analysis.files import analyse_files
from enkfrun.analysis.folder import Outcome, innovations
from enkfrun.analysis.request import read_request
from enkfrun.cli.display import Display


def launch(words: list[str], config_file: Path | None) -> None:
    """A shell may have expanded the pattern already, so any number of words may name members."""
    overrides = [
        word for word in words if re.match(r"[+~]*[\w.\-]+=", word) and not Path(word).exists()
    ]
    with Display():
        request = read_request(overrides, config_file)
        outcome = analyse_files([word for word in words if word not in overrides], request)
    print(describe(outcome))


def describe(outcome: Outcome) -> str:
    row, table = outcome.row, innovations(outcome.departures)
    method = ", ".join(f"{group}={row[group]}" for group in ("filter", "localization", "inflation"))
    return "\n".join(
        [
            f"{row['members']} members of {row['values']:,} values; {method}",
            "",
            "Innovations (observed value less the ensemble's mean), and the ensemble's spread:",
            table.to_string(float_format="{:.4g}".format, na_rep=""),
            "",
            f"Analysed in {row['seconds']:.1f} s. Results: {outcome.folder}",
        ]
    )
