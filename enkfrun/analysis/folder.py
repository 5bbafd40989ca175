"""The output folder of an analysis. The summary comes last, and marks it as finished."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd

from enkfrun.analysis.local import STATISTICS, TileAnalysis
from enkfrun.analysis.member_files import NETCDF_LOCK
from enkfrun.analysis.request import Request
from enkfrun.config.schema import spelled
from enkfrun.experiment.machine import machine
from enkfrun.grids.fields_file import FIELDS_FILE, FieldsFile
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.layout import Field
from enkfrun.results.folders import SWEEP_MARKER, checkpoints_in
from enkfrun.results.format import SUMMARY, Damaged, as_table, metadata, read_metadata, write_table
from enkfrun.results.stored import summary_table

DEPARTURES = "departures.parquet"
_OWN_FILES = (FIELDS_FILE, DEPARTURES, SUMMARY)
_STATUSES = ("used", "rejected", "withheld", "outside")


@dataclass(frozen=True)
class Outcome:
    folder: Path
    row: dict[str, Any]
    """That of the summary."""
    departures: dict[str, Array]


def check_output(request: Request, priors: Sequence[Path], names: Sequence[Path]) -> None:
    """Refuse a folder in which the analysis would replace an input, or another kind of result."""
    for name in {name.name for name in names} & set(_OWN_FILES):
        raise InputError(f"The analysis writes a {name} of its own. Rename the member's file.")
    if not (output := request.settings.output):
        return
    folder = Path(output).expanduser()
    homes = {_identity(folder), *(_identity((folder / name).parent) for name in names)}
    targets = {_identity(folder / name) for name in (*names, *map(Path, _OWN_FILES))}
    for path in priors:
        if {_identity(path.parent), _identity(path.resolve().parent)} & homes:
            raise InputError(f"output={output} holds the input {path}. Choose another folder.")
    for path in (Path(source.file.path) for source in request.sources):
        if _identity(path) in targets:
            raise InputError(f"output={output} would replace {path}. Choose another folder.")
    earlier = _earlier(folder)
    if (folder / SWEEP_MARKER).exists() or checkpoints_in(folder) or earlier is None:
        raise InputError(f"output={output} holds the results of a run. Choose another folder.")
    if stale := [n for n in earlier if Path(n) not in names and (folder / n).exists()]:
        raise InputError(
            f"output={output} holds {stale[0]} from an earlier analysis of other files, which "
            "could be taken for one of these. Remove it, or choose another folder."
        )


def _identity(path: Path) -> object:
    """It is the same for every name of one file."""
    try:
        status = path.stat()
    except OSError:
        return object()
    return status.st_dev, status.st_ino


def _earlier(folder: Path) -> list[str] | None:
    """Return the members that an earlier analysis wrote here, or None if a run was here."""
    try:
        return read_metadata(folder / SUMMARY).get("analysed")
    except Damaged:
        return []


def scratch_in(folder: Path) -> Path:
    """Whoever next claims or leaves the folder removes this one."""
    (scratch := folder.absolute() / f".partial-{uuid4().hex[:8]}").mkdir()
    return scratch


def write_fields(
    path: Path, analysis: TileAnalysis, values_of: Callable[[Field, int], Array], dtype: Any
) -> None:
    """`values_of(field, k)` gives the k-th of `STATISTICS`, in the order of the tiles."""
    with NETCDF_LOCK:
        file = FieldsFile(path, analysis.layout, [0.0], dtype=dtype)
    try:
        for part in analysis.layout.parts:
            for row, (stage, statistic) in enumerate(STATISTICS):
                array = analysis.placed(
                    part, values_of(part, row), np.full(part.shape, np.nan, dtype)
                )
                with NETCDF_LOCK:
                    file.write_part(part, statistic, array, 0, stage)
    finally:
        with NETCDF_LOCK:
            file.close()


def finish(
    folder: Path,
    scratch: Path,
    request: Request,
    departures: dict[str, Array],
    facts: dict[str, Any],
    started: float,
    staged: Mapping[Path, Path],
) -> Outcome:
    """Move the staged members and `fields.nc` into place, and write the tables."""
    entries = {
        "config": request.config,
        "options": request.options,
        "overrides": request.overrides,
        "analysed": [name.as_posix() for name in staged],
    }
    write_table(scratch / DEPARTURES, as_table(departures), metadata(**entries))
    own = {Path(name): scratch / name for name in (FIELDS_FILE, DEPARTURES)}
    sizes = {str(name): path.stat().st_size for name, path in own.items()}
    (folder / SUMMARY).unlink(missing_ok=True)
    for name, path in {**staged, **own}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.replace(folder / name)
    counts = {
        f"observations_{each}": int((departures["status"] == each).sum()) for each in _STATUSES
    }
    row = {"run": folder.resolve().name, "model": None, **request.options, **_flat(request.config)}
    row |= {"status": "ok", "message": "", **facts, **counts}
    row |= {"seconds": time.perf_counter() - started, **machine()}
    write_table(folder / SUMMARY, summary_table([row]), metadata(**entries, files=sizes))
    if facts["values_clipped"]:
        progress.notice(f"{facts['values_clipped']:,} values were brought within their bounds.")
    return Outcome(folder, row, departures)


def _flat(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = spelled(value) if isinstance(value, list) else value
    return flat


def innovations(departures: dict[str, Array]) -> pd.DataFrame:
    """For each kind of observation: its count, and its innovations y − Hx̄ before and after."""
    table = pd.DataFrame({name: departures[name] for name in ("network", "variable", "status")})
    table["status"] = pd.Categorical(table["status"], _STATUSES)
    for stage in ("forecast", "analysis"):
        table[stage, "mean"] = innovation = departures["value"] - departures[stage]
        table[stage, "rms"] = innovation**2
        table[stage, "spread"] = departures[f"{stage}_spread"] ** 2
    table["error", "rms"] = departures["variance"]
    groups = table.groupby(["network", "variable", "status"], observed=True)
    means = groups.mean()
    squares = [name for name in means if name[1] != "mean"]
    means[squares] = np.sqrt(means[squares])
    means.insert(0, ("", "count"), groups.size())
    means.columns = pd.MultiIndex.from_tuples(means.columns)
    return means if table["network"].nunique() > 1 else means.droplevel("network")
