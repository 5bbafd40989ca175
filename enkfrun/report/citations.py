"""The papers of the methods used, from the opening comment of each option's YAML file."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd
import yaml

from enkfrun.config.groups import CONF, GROUPS, description, options_in
from enkfrun.report.markup import note, section, tag
from enkfrun.results.reader import Result
from enkfrun.results.stored import StoredRun


def _is_shipped(group: str, option: str, target: str) -> bool:
    """A user's own option may have the name of one of ours."""
    if option not in options_in(CONF / group) or not target.startswith("enkfrun."):
        return False
    declared = (CONF / group / f"{option}.yaml").read_text("utf-8")
    return f".{target.rpartition('.')[2]}\n" in declared


def papers_named(text: str) -> list[str]:
    text, papers = text.replace("(", ""), []
    references = yaml.safe_load((CONF / "references.yaml").read_text("utf-8"))
    # "Anderson 1999" must not be found in "Anderson and Anderson 1999".
    for name in sorted(references, key=len, reverse=True):
        papers += [references[name]] * (name in text)
        text = text.replace(name, "")
    return sorted(papers)


def _settings_used(summary: pd.DataFrame) -> dict[str, str]:
    """The methods that a key turns on, and that so have no YAML file."""
    lines = {}
    if "smoother.lag" in summary and not summary["smoother.lag"].dropna().isin([0, "0"]).all():
        lines["smoother.lag"] = "The ensemble Kalman smoother (Evensen and van Leeuwen 2000)."
    if summary.columns.str.startswith("estimate.").any():
        lines["estimate"] = "Parameters as further variables of the state (Aksoy et al. 2006)."
    return lines


def _options_of(run: StoredRun) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Yield the group, the name and the settings of each option that a run used."""
    config = run.metadata["config"]
    for group in GROUPS:
        if group == "observations" and config.get("networks"):
            yield from ((group, each["kind"], each) for each in config["networks"].values())
        elif run.row.get(group) not in ("none", None):
            yield group, run.row[group], config[group]


def methods_section(result: Result) -> Element:
    used = {
        # An analysis of restart files keeps no class for its observations.
        (group, option): settings.get("_target_", "enkfrun.")
        for run in result._runs
        for group, option, settings in _options_of(run)
    }
    lines = {
        f"{group}={option}": description(group, option)
        if _is_shipped(group, option, target)
        else "Your own."
        for (group, option), target in used.items()
    }
    lines |= _settings_used(result.summary)
    papers = papers_named(" ".join(lines.values()))
    return section(
        "Methods and their papers",
        tag("ul", *(tag("li", tag("code", name), f" {text}") for name, text in lines.items())),
        tag("ul.papers", *(tag("li", paper) for paper in papers)),
        note(f"Run with enkfrun {result._runs[0].metadata['version']}."),
    )
