"""Run the comparisons of comparison.yaml, and write docs/comparison.md."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd
import yaml

import enkfrun
from enkfrun.results.folders import claimed
from enkfrun.tuning.commands import carry_out, prepare
from enkfrun.tuning.request import Request

HERE, RUNS = Path(__file__).parent, Path("outputs/comparison")
GROUP_RUN = "filter=group filter.groups=4 members=40 cycles=10000 seed=1"
INTRODUCTION = f"""# The methods compared

This page shows how much each [method](methods.md) gains over its rivals. Each table comes from one
[`enkfrun compare`](tuning.md), and `make comparison` measures them all.

A row uses its section's settings and its own. Whatever those leave open is tuned, with the same
budget for each row. All rows are then scored on the same fresh seeds. The differences from the best
row have [95% intervals](tuning-methods.md#the-intervals). The budgets are small, so a search may
end a percent or two above a method's best, and the intervals allow for that. The *relative time* is
a row's time for a cycle, divided by that of the quickest row. The [benchmarks](benchmarks.md) have
absolute times.

The climatological localization takes its weights from this run, which has another truth:
`enkfrun {GROUP_RUN} output={RUNS}/group`.
"""


def section(title: str, text: str, common: str, rows: dict[str, str], **options) -> Iterator[str]:
    request = Request(shlex.split(common), **options)
    study = prepare(replace(request, contenders=rows), ranks=True)
    contenders = [entry.contender for entry in study.entries]
    # Sections with the same settings share a folder, and so their runs.
    with claimed(RUNS / re.sub(r"\W+", "-", common)) as folder:
        result = carry_out(study, folder)
    runs, table, trials = result.summary.set_index("run"), result.comparison, result.trials
    score, best, fresh = study.score, table.iloc[0], trials[trials["stage"] == "fresh"]

    yield f"\n## {title}\n\n{text}\n\n`{shlex.join(request.words('compare')[1:])}`"
    yield f"\nScored on {best['seeds']} seeds of {table.attrs['cycles']:,} cycles.\n"
    yield f"| method | settings | tuned | `{score}` | against the best | relative time |"
    yield "|---" * 6 + "|"
    for contender in contenders:
        row = table.set_index("contender").loc[contender.name]
        found = row[list(contender.ranges)].dropna()
        tuned = " ".join(f"{key.split('.')[-1]}={value:g}" for key, value in found.items())
        value = "diverges" if row["diverged"] == 1 else f"{row[score]:.3f}"
        if score == "gravity_noise":
            own = fresh.loc[fresh["contender"] == contender.name, "run"]
            value += f" (RMSE {runs.loc[own, 'rmse'].mean():.3f})"
        settings = f"`{rows[contender.name]}`" * bool(rows[contender.name])
        cells = contender.name, settings, tuned, value, verdict(row, best[score])
        time = row["seconds_per_cycle"] / table["seconds_per_cycle"].min()
        yield f"| {' | '.join(cells)} | {time:.1f} |"


def verdict(row: pd.Series, best: float) -> str:
    lost = f"; diverged on {row['diverged']:.0%} of seeds" * bool(0 < row["diverged"] < 1)
    if row["verdict"] == "best" or pd.isna(row["difference"]):
        return row["verdict"] + lost
    shares = row[["difference", "difference_low", "difference_high"]] / best
    return "{:+.1%} ({:+.1%} to {:+.1%}): ".format(*shares) + row["verdict"] + lost


if __name__ == "__main__":
    enkfrun.run(*GROUP_RUN.split(), output=RUNS / "group")
    lines = [INTRODUCTION.rstrip()]
    for each in yaml.safe_load((HERE / "comparison.yaml").read_text("utf-8")):
        for line in section(**each):
            print(line, flush=True)
            lines.append(line)
    (HERE.parent / "comparison.md").write_text("\n".join(lines) + "\n", "utf-8")
