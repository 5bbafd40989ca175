"""Run a figure's sweeps, and write its picture, data, scores and claims."""

import time
from pathlib import Path

import pandas as pd
import pyarrow as pa

from enkfrun.figures.claims import Claim, verdict_in_words
from enkfrun.figures.declaration import SCALES, PaperFigure
from enkfrun.figures.schedule import Schedule
from enkfrun.figures.tables import pictured
from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError, did_you_mean
from enkfrun.numerics.threads import using_threads
from enkfrun.plots.style import save
from enkfrun.results.folders import claimed
from enkfrun.results.format import metadata, write_table
from enkfrun.results.stored import summary_table


def make_figure(
    figure: PaperFigure, scale: str, folder: Path, shared: Path, seed: int = 0
) -> pd.DataFrame:
    """Run what `shared` does not hold, write the figure into `folder`, and return its claims."""
    if scale not in SCALES:
        raise InputError(
            f"{scale} is not a scale.{did_you_mean(scale, SCALES)} (there are: {', '.join(SCALES)})"
        )
    with claimed(folder, wait=True):
        schedule = Schedule(figure, scale, shared, seed)
        schedule.look_in_folders()
        if (seconds := schedule.seconds_left()) > 30:
            progress.notice(
                f"{figure.id} needs roughly {duration(seconds)}. "
                "If it is interrupted, the same command resumes."
            )
        schedule.run()
        return write_figure(schedule, folder)


def write_figure(schedule: Schedule, folder: Path) -> pd.DataFrame:
    """Draw and judge a figure whose picture has all its runs, and return the claims."""
    figure, scale, seed = schedule.figure, schedule.scale, schedule.seed
    started, used = time.process_time(), schedule.usable()
    with using_threads(1):
        data = figure.data(schedule.outcome())
    claims = pd.DataFrame(figure.claims(data), columns=Claim._fields)
    picture = figure.draw(pictured(data) if figure.needs_only_scores else data)
    title = f"{figure.id}: {figure.title}" + " (smoke scale)" * (scale == "smoke")
    picture.suptitle(title, size=11, wrap=True)
    for ending in ("png", "pdf"):
        save(picture, folder / f"figure.{ending}")

    drawing = time.process_time() - started
    entries = metadata(
        figure=figure.id,
        scale=scale,
        seed=seed,
        config={sweep.name: sweep.planned(seed, scale) for sweep in figure.sweeps(scale)},
        core_seconds=drawing + schedule.cpu_seconds(used),
        drawing_seconds=drawing,
        further_seconds=schedule.cpu_seconds(run for run in used if not run.in_picture),
    )
    tables = {
        "data": pa.Table.from_pandas(data, preserve_index=False),
        "scores": summary_table(list(schedule.scores.values())),
        "claims": pa.Table.from_pandas(claims, preserve_index=False),
    }
    for name, table in tables.items():
        write_table(folder / f"{name}.parquet", table, entries)
    return claims


def duration(seconds: float) -> str:
    if seconds > 5400:
        return f"{seconds / 3600:.1f} hours"
    return f"{seconds / 60:.0f} min" if seconds > 100 else f"{max(seconds, 1):.0f} s"


def describe_claims(figure: PaperFigure, scale: str, claims: pd.DataFrame) -> str:
    lines = [f"{figure.id}: {figure.title}"]
    if scale == "smoke":
        lines.append("At smoke scale the claims mean nothing; it shows only that the figure runs.")
    elif scale == "desk" and figure.desk_reduction:
        lines.append(f"Desk scale: {figure.desk_reduction}.")
    for claim in map(Claim._make, claims.itertuples(index=False)):
        verdict = "DOES NOT HOLD" if claim.verdict == "fails" else verdict_in_words(claim)
        lines += [
            f"  {claim.claim} ({claim.place}; {claim.rule})",
            f"      paper {claim.paper} / measured {claim.measured} / {verdict}",
        ]
    return "\n".join(lines)
