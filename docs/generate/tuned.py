"""Measure the candidates of tuned.yaml, and write the table behind tuned=true and docs/tuned.md.

Arguments such as `l96` or `l96/etkf` measure only those rows, and keep the rest of the table.
"""

import itertools
import re
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

import enkfrun
from enkfrun.config.tuned import TABLE

HERE, RUNS = Path(__file__).parent, Path("outputs/tuned-table")
SEEDS, TRIAL_SEEDS = 5, "100,101"
NEAR_THE_BEST = 1.25
HEADER = (
    "# The settings of tuned=true, by model and filter. `make tuned` measures and writes them.\n"
)
INTRODUCTION = """# The settings of `tuned=true`

`enkfrun filter=etkf tuned=true` takes its members, inflation and taper from these tables.
[choosing-a-filter.md](choosing-a-filter.md#settings-that-work) says how they combine with yours.
`make tuned` measures this page, from the candidates in `docs/generate/tuned.yaml`.

In most rows, one key was tried at a few values on two seeds, while the others were held fixed. The
least error often lies at the brink of divergence. So a value was chosen only if the next bolder one
also came within 25% of the best. The choice was then checked on other seeds, and if any of them
lost the truth, the next more cautious value took its place. The RMSE is the mean and the range of
the seeds of that check. Rows with nothing under "tried" were only checked. For `qg` and `gcm` they
have the settings of the papers, and the check is short, so it says little of rare divergence.

These settings are safe, but they are not the best possible. Rows differ in their members, so they
do not rank the filters: [`enkfrun compare`](tuning.md) does that. Each row is for the model's
default observations."""


def candidates(line: str) -> list[str]:
    """From the boldest to the most cautious."""
    choices = [
        [f"{key}={value}" for value in values.split(",")]
        for key, _, values in (word.partition("=") for word in line.split())
    ]
    return [" ".join(words) for words in itertools.product(*choices)]


def runs(line: str, seeds: str, cycles: int) -> pd.DataFrame:
    folder = RUNS / re.sub(r"[^\w.]+", "-", f"{line} {seeds} {cycles}")
    words = [*shlex.split(line), f"seed={seeds}", f"cycles={cycles}", f"save.every={cycles}"]
    summary = enkfrun.sweep(*words, "workers=1", output=folder).summary
    if len(failed := summary.query("status == 'failed'")):
        print(f"  {line}: {failed['message'].iloc[0]}")
    return summary


def first_safe_choice(pair: str, lines: list[str], cycles: int) -> int:
    """The place of the best candidate whose bolder neighbour did well too."""
    trials = [runs(f"{pair} {line}", TRIAL_SEEDS, cycles) for line in lines]
    scores = [t["rmse"].mean() if (t["status"] == "ok").all() else float("inf") for t in trials]
    print("  trials:", *(f"{score:.3f}" for score in scores))
    safe = [n for n in range(1, len(lines)) if scores[n - 1] <= NEAR_THE_BEST * min(scores)]
    return min(safe, key=scores.__getitem__, default=len(lines) - 1)


def measured(section: dict[str, Any], name: str) -> dict[str, Any] | None:
    """None if no candidate kept the truth on every seed."""
    pair, lines = f"model={section['model']} filter={name}", candidates(section["rows"][name])
    if "limit" in section:
        pair += f" divergence.mean={section['limit']}"
    first = first_safe_choice(pair, lines, section["trial"]) if len(lines) > 1 else 0
    seeds, cycles = section.get("seeds", SEEDS), section["check"]
    for line in lines[first:]:
        check = runs(f"{pair} {line}", f"range({seeds})", cycles)
        if (check["status"] == "ok").all():
            rmse = [float(f"{x:.3g}") for x in check["rmse"].agg(["mean", "min", "max"])]
            options = " ".join(f"{g}={check[g].iloc[0]}" for g in ("localization", "inflation"))
            tried = "".join(word for word in section["rows"][name].split() if "," in word)
            found = {"options": options, "settings": line, "tried": tried}
            return found | {"rmse": rmse, "seeds": seeds, "cycles": cycles}
    return None


def page(table: dict[str, dict[str, Any]]) -> Iterator[str]:
    yield INTRODUCTION
    for model, rows in table.items():
        yield f"\n## `model={model}`\n"
        yield "| filter | settings | tried | RMSE | seeds × cycles |\n|---|---|---|---|---|"
        for name, row in rows.items():
            settings = f"`{row['settings']}`" if row["settings"] else "the defaults"
            rmse = "{:#.3g} ({:#.3g} to {:#.3g})".format(*row["rmse"])
            tried, check = f"`{row['tried']}`", f"{row['seeds']} × {row['cycles']:,}"
            yield f"| `{name}` | {settings} | {tried * bool(row['tried'])} | {rmse} | {check} |"


def write(table: dict[str, dict[str, Any]]) -> None:
    table = {model: dict(sorted(rows.items())) for model, rows in table.items() if rows}
    text = yaml.safe_dump(table, sort_keys=False, default_flow_style=None, width=200)
    TABLE.write_text(HEADER + text, "utf-8")
    (HERE.parent / "tuned.md").write_text("\n".join(page(table)) + "\n", "utf-8")


def main(only: list[str]) -> None:
    table = yaml.safe_load(TABLE.read_text("utf-8")) if only else {}
    for section in yaml.safe_load((HERE / "tuned.yaml").read_text("utf-8")):
        model = section["model"]
        for name in section["rows"]:
            if only and not {model, f"{model}/{name}"} & set(only):
                continue
            rows = table.setdefault(model, {})
            rows.pop(name, None)
            if row := measured(section, name):
                rows[name] = row
            print(f"{model}/{name}: {row or 'no candidate kept the truth'}", flush=True)
            write(table)


if __name__ == "__main__":
    main(sys.argv[1:])
