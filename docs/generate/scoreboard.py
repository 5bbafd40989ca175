"""Run the rows of scoreboard.yaml, and write docs/scoreboard.md. Arguments are overrides."""

import re
import shlex
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml

import enkfrun
from enkfrun.interfaces.shell import shell_line
from enkfrun.results.intervals import mean_interval

HERE, RUNS = Path(__file__).parent, Path("outputs/scoreboard")
SEEDS, CLOSE, DISAGREEMENT = 8, 0.1, 0.05
SWEEP = [f"seed=range({SEEDS})", "divergence.mean=null"]
INTRODUCTION = """# Scoreboard

This page sets our errors on the field's standard experiments beside those of DAPPER, another
Python package. Each score is the time mean of the analysis RMSE. {close} of these {count}
rows are within 10% of their reference. `make scoreboard` measures the page, and resumes if stopped.

- **Published** is the score that DAPPER 1.8.1 lists for the set-up, with the method's settings.
  The papers themselves were not consulted.
- **DAPPER** is what that release gave in one run, or the range of two or three.
- **Ours** is the mean of {seeds} seeds, with its 95% interval. Every seed counts, whether or not
  the filter kept track; one that blew up counts until then. A row's command runs one seed. For
  all, add `-m {sweep}`.
- **Off by** compares ours with the published score. If none is published, or if DAPPER's own run
  differs from it by more than 5%, ours is compared with that run instead and marked ᴰ.

A reference is rounded, and has a sampling error of its own. So it may lie outside our interval
and still be a score that one of our seeds could give. If no seed of ours is likely to give it, the
row is marked †, and a note follows its table.

Our truth starts from the model's climate. Our baselines take their climate from free runs, and
DAPPER's from the truth that they are scored on. DAPPER's LETKF also rotates its members, and ours
does not.
""".rstrip()


@dataclass
class Row:
    method: str
    command: str
    published: str
    dapper: list[str]
    scores: np.ndarray
    blown_up: int
    note: str

    @property
    def by_dapper(self) -> bool:
        if not (self.published and self.dapper):
            return not self.published
        measured = np.mean([float(each) for each in self.dapper])
        return bool(abs(measured / float(self.published) - 1) > DISAGREEMENT)

    @property
    def references(self) -> list[str]:
        return self.dapper if self.by_dapper else [self.published]

    @property
    def off_by(self) -> float:
        return self.scores.mean() / np.mean([float(each) for each in self.references]) - 1

    @property
    def needs_note(self) -> bool:
        """Whether the reference, before rounding, is outside the 95% range of one further seed."""
        interval = mean_interval(self.scores)
        reach = (interval.high - interval.low) / 2 * np.sqrt(len(self.scores) + 1)
        return all(
            abs(float(text) - interval.mean) > reach + 0.5 * 10 ** -len(text.partition(".")[2])
            for text in self.references
        )

    def line(self) -> str:
        cells = (
            self.method,
            self.published,
            " to ".join(self.dapper),
            "{:.3f} ({:.3f} to {:.3f})".format(*mean_interval(self.scores))
            + f"; {self.blown_up} blew up" * bool(self.blown_up),
            f"{round(100 * self.off_by):+d}%" + " ᴰ" * self.by_dapper + " †" * self.needs_note,
            f"`enkfrun {self.command}`",
        )
        return f"| {' | '.join(cells)} |"


def sections() -> list[dict]:
    # As text, so that a score keeps the digits that it was given with.
    return yaml.load((HERE / "scoreboard.yaml").read_text("utf-8"), yaml.BaseLoader)


def measured(section: dict, overrides: list[str]) -> Iterator[Row]:
    for method, settings, published, dapper, *more in section["rows"]:
        command, extras = f"{section['common']} {settings}", dict(*more)
        folder = RUNS / re.sub(r"[^\w.]+", "-", command)
        runs = enkfrun.sweep(*shlex.split(command), *SWEEP, *overrides, output=folder).summary
        if len(failed := runs.query("status == 'failed'")):
            sys.exit(f"enkfrun {command}: {failed['message'].iloc[0]}")
        scores = runs[extras.get("score", "rmse")].to_numpy()
        dapper = dapper if isinstance(dapper, list) else [dapper] * bool(dapper)
        blown_up = int((runs["status"] == "diverged").sum())
        row = Row(method, command, published, dapper, scores, blown_up, extras.get("note", ""))
        print(row.line(), flush=True)
        yield row


def page(tables: list[tuple[dict, list[Row]]]) -> Iterator[str]:
    offs = [abs(row.off_by) for _, rows in tables for row in rows]
    close, sweep = sum(off <= CLOSE for off in offs), shell_line(SWEEP)
    yield INTRODUCTION.format(close=close, count=len(offs), seeds=SEEDS, sweep=sweep)
    for section, rows in tables:
        yield f"\n## {section['title']}\n"
        yield from [section["text"] + "\n"] if "text" in section else []
        yield "| method, members | published | DAPPER | ours | off by | command |"
        yield "|---" * 6 + "|"
        yield from (row.line() for row in rows)
        for row in rows:
            if row.note or row.needs_note:
                yield f"\n**{row.method}.** {row.note or 'The cause is not known.'}"


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "divergence.mean does not apply")  # to the climatology
    tables = [(section, list(measured(section, sys.argv[1:]))) for section in sections()]
    (HERE.parent / "scoreboard.md").write_text("\n".join(page(tables)) + "\n", "utf-8")
