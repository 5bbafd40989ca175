"""The text that `enkfrun verify` prints."""

import textwrap
from collections.abc import Sequence

from enkfrun.results.evidence import LEGEND, Evidence, as_shown

_MOST_KINDS = 12


def describe_verification(kinds: Sequence[Evidence], has_diverged: bool) -> str:
    lines = ["The run diverged. These scores are of the cycles that it ran.", ""] * has_diverged
    for kind in kinds[:_MOST_KINDS]:
        lines.append(kind.heading)
        for status in kind.statuses:
            lines += [f"The {status} observations:"] * (len(kind.statuses) > 1)
            lines.append(as_shown(kind.skill(status)).to_string(index=False))
        lines += [*kind.findings(), ""]
    if len(kinds) > _MOST_KINDS:
        lines.append(f"The file has {len(kinds) - _MOST_KINDS:,} more kinds of observation.")
    return "\n".join([*lines, textwrap.fill(LEGEND, 100)])
