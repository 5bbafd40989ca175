"""Run the sweeps of comparison.yaml, and write docs/comparison.md."""

import math
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

import enkfrun
from enkfrun.config.plan import make_plan
from enkfrun.figures.declaration import best

HERE, RUNS = Path(__file__).parent, Path("outputs/comparison")
GROUP_RUN = "filter=group filter.groups=4 members=40 cycles=10000 seed=1"
INTRODUCTION = f"""# The methods compared

Each row is one sweep: `enkfrun -m`, the section's settings, then the row's. The table shows its
best cell, with seed 0, against the section's first row. An RMSE within two standard errors
is no difference. `make comparison` measures this page, and [methods.md](methods.md) explains.

The climatological row reads an earlier run on another truth:
`enkfrun {GROUP_RUN} output={RUNS}/group`.
"""


def section(
    title: str, text: str, common: str, rows: dict[str, str], score: str = "rmse"
) -> Iterator[str]:
    yield f"\n## {title}\n\n{text}\n\n`{common}`\n"
    yield f"| method | settings | best | `{score}` | against the first row |\n|---|---|---|---|---|"
    first = None
    for name, line in rows.items():
        overrides = shlex.split(f"{common} {line} save.every=100")
        planned = {cell.folder_name for cell in make_plan(overrides, is_sweep=True).cells}
        result = enkfrun.sweep(*overrides, output=RUNS / "sweeps")._only(planned)
        cell = best(result.summary, score)
        if cell["status"] != "ok":
            outcome = " | diverges | does not help"
        else:
            first = cell if first is None else first
            tuned = " ".join(f"{key.split('.')[-1]}={cell[key]:g}" for key in result.axes)
            also = f" (RMSE {cell['rmse']:.3f})" * (score == "gravity_noise")
            outcome = f"{tuned} | {cell[score]:.3f}{also} | {verdict(cell, first, score)}"
        yield f"| {name} | `{line}` | {outcome} |"


def verdict(cell: Any, first: Any, score: str) -> str:
    if cell is first:
        return ""
    change = cell[score] / first[score] - 1
    if score != "rmse":
        return f"{change:+.0%}"
    noise = 2 * math.hypot(cell["rmse_stderr"], first["rmse_stderr"]) / first["rmse"]
    return f"{change:+.0%}: " + (
        "no difference" if abs(change) < noise else "better" if change < 0 else "worse"
    )


if __name__ == "__main__":
    enkfrun.run(*GROUP_RUN.split(), output=RUNS / "group")
    lines = [INTRODUCTION.rstrip()]
    for each in yaml.safe_load((HERE / "comparison.yaml").read_text("utf-8")):
        for line in section(**each):
            print(line, flush=True)
            lines.append(line)
    (HERE.parent / "comparison.md").write_text("\n".join(lines) + "\n", "utf-8")
