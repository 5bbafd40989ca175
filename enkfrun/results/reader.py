"""The one reader of results. It opens Parquet, NetCDF and JSON only, and never runs code."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import yaml

from enkfrun.interfaces import progress
from enkfrun.interfaces.appearance import Appearance
from enkfrun.interfaces.errors import InputError
from enkfrun.results.appearance import stored_appearance
from enkfrun.results.folders import SWEEP_MARKER, checkpoints_in
from enkfrun.results.format import SUMMARY, Damaged, read_metadata, read_table
from enkfrun.results.provenance import differences
from enkfrun.results.stored import StoredRun, of_one_type, read_run
from enkfrun.results.verdicts import VERDICT_TABLES, stored_table

if TYPE_CHECKING:
    import pandas as pd
    from xarray import Dataset

TABLES = (
    "series",
    "states",
    "observations",
    "initial",
    "forecasts",
    "ranks",
    "spectrum",
    "localization",
    "covariance",
    "estimates",
    "final",
    "departures",
    "forecast_departures",
)
_SAVED_BY = {
    "states": "save.states=mean",
    "initial": "save.states=ensemble",
    "forecasts": "save.forecasts=N",
    "forecast_departures": "save.departures=true save.forecasts=N",
    "localization": "filter=group",
    "covariance": "save.states=mean and a variational filter",
}
Kind = TypeVar("Kind", bound="Result")


class Result:
    """A run or a sweep. Tables are DataFrames, read when first asked for.

    A sweep's tables have a `run` column, which joins them to `summary`.
    """

    def __init__(
        self, runs: list[StoredRun], folder: Path, is_sweep: bool, missing: int = 0
    ) -> None:
        self._runs = runs
        self._tables: dict[str, pd.DataFrame] = {}
        self.folder: Path | None = folder
        self.is_sweep = is_sweep
        self.missing = missing
        """Cells that the sweep's last command planned, and that are not there."""

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row per run."""
        import pandas as pd

        names = list(dict.fromkeys(name for run in self._runs for name in run.row))
        return pd.DataFrame(
            {name: _column([run.row.get(name) for run in self._runs]) for name in names}
        )

    @property
    def series(self) -> pd.DataFrame:
        """One row per realization and cycle."""
        return self.table("series")

    @property
    def estimates(self) -> pd.DataFrame:
        """One row per time, stage and variable or parameter."""
        return self.table("estimates")

    @cached_property
    def fields(self) -> Dataset:
        """A gridded run's NAME_mean and NAME_spread, over `stage`, `time` and the grid.

        Values are read when they are used, as in `fields["head_mean"].sel(stage="analysis")`.
        """
        from enkfrun.grids.fields_file import open_fields

        if self.is_sweep:
            raise InputError("Each cell of a sweep has fields of its own. Load that cell's folder.")
        if not self.has("fields"):
            raise InputError("No fields were saved. Run a model on a grid with save.fields=true.")
        return open_fields(self._runs[0].folder / "fields.nc")

    @property
    def best(self) -> pd.DataFrame:
        """What `tune` found: one row per search."""
        return self.table("best")

    @property
    def comparison(self) -> pd.DataFrame:
        """What `compare` found: one row per contender, the best first."""
        return self.table("comparison")

    @property
    def trials(self) -> pd.DataFrame:
        """One row per run that `tune` or `compare` made."""
        return self.table("trials")

    @cached_property
    def _verdicts(self) -> dict[str, pd.DataFrame]:
        assert self.folder is not None
        found = {name: stored_table(self.folder, name) for name in VERDICT_TABLES}
        return {name: table for name, table in found.items() if table is not None}

    @property
    def _verdict(self) -> pd.DataFrame | None:
        """`best` or `comparison`, if either command has finished here."""
        return self._verdicts.get("best", self._verdicts.get("comparison"))

    @property
    def _appearance(self) -> Appearance:
        """Of several models, none: the units of one would be wrong for the others."""
        if len({run.row["model"] for run in self._runs}) > 1:
            return Appearance()
        described = (run for run in self._runs if run.metadata["files"])
        return stored_appearance(next(described, self._runs[0]).metadata)

    @property
    def config(self) -> dict[str, Any]:
        """The resolved config; of a sweep, that of its first cell."""
        return self._runs[0].metadata["config"]

    @cached_property
    def axes(self) -> list[str]:
        """The typed keys that differ between the runs."""
        typed = [text for run in self._runs for text in run.metadata["overrides"]]
        keys = dict.fromkeys(text.partition("=")[0].lstrip("+") for text in typed)
        columns = [key for key in keys if key in self.summary and key not in _NOT_AXES]
        return [
            key
            for key in columns
            if self.summary[key].nunique(dropna=False) > 1 and _differs(self.summary, key, columns)
        ]

    def has(self, name: str) -> bool:
        """Whether the table of this name, or "fields", was saved."""
        if name in VERDICT_TABLES:
            return name in self._verdicts
        file = "fields.nc" if name == "fields" else f"{name}.parquet"
        return any(file in run.metadata["files"] for run in self._runs)

    def table(self, name: str) -> pd.DataFrame:
        """The file NAME.parquet of each run, such as "states" or "forecasts"."""
        if name in VERDICT_TABLES:
            if not self.has(name):
                raise InputError(f"There is no table '{name}': {VERDICT_TABLES[name]} writes it.")
            return self._verdicts[name]
        if name not in TABLES:
            raise InputError(f"There is no table '{name}'. There are: {', '.join(TABLES)}.")
        if not self.has(name):
            fix = (
                "No run finished"
                if name == "series"
                else f"Run with {_SAVED_BY.get(name, f'save.{name}=true')}"
            )
            raise InputError(f"No {name} were saved. {fix}.")
        if name not in self._tables:
            self._tables[name] = self._read(f"{name}.parquet")
        return self._tables[name]

    def _part(self, name: str, columns: list[str] | None = None, **wanted: Any) -> pd.DataFrame:
        """Without reading the rest: those columns that exist, or the rows with these values."""
        filters = [(key, "in", list(np.atleast_1d(values))) for key, values in wanted.items()]
        if name not in self._tables:
            return self._read(f"{name}.parquet", columns, filters)
        table = self._tables[name]
        for key, _, values in filters:
            table = table[table[key].isin(values)]
        return table.filter({"run", *columns}) if columns else table

    def _read(
        self, file: str, columns: list[str] | None = None, filters: list[tuple] | None = None
    ) -> pd.DataFrame:
        import pandas as pd

        frames = []
        for run in self._runs:
            if file in run.metadata["files"]:
                try:
                    frame = read_table(run.folder / file, None, columns, filters).to_pandas().copy()
                except Damaged as error:
                    raise InputError(f"{error}. Repeat the command that made it.") from None
                if self.is_sweep:
                    frame.insert(0, "run", run.row["run"])
                frames.append(frame)
        return pd.concat(frames, ignore_index=True)

    def _as(self, kind: type[Kind]) -> Kind:
        """The same result, of a subclass that can do more with it."""
        assert self.folder is not None
        return kind(self._runs, self.folder, self.is_sweep, self.missing)

    def _only(self, names: set[str]) -> Result:
        """The runs with these folder names."""
        runs = [run for run in self._runs if run.folder.name in names]
        part = Result(runs, self.folder or Path(), True)
        if self.folder is None:
            part.folder, part._verdicts = None, {}
            part._tables = {k: rows[rows["run"].isin(names)] for k, rows in self._tables.items()}
        return part

    def _last_states(self) -> pd.DataFrame:
        """A run's last saved cycle, without reading the rest."""
        if self.folder is None:
            states = self.table("states")
        else:
            states = read_table(self.folder / "states.parquet", last_groups=3).to_pandas()
        last = states.iloc[-1]
        return states[
            (states["cycle"] == last["cycle"]) & (states["realization"] == last["realization"])
        ]

    def to_xarray(self) -> Any:
        """A run's series by realization and cycle, or a sweep's summary by its swept keys."""
        try:
            import xarray  # noqa: F401
        except ImportError:
            raise InputError("to_xarray needs the extra: pip install 'enkfrun[xarray]'") from None
        if self.is_sweep:
            axes = self.axes or ["run"]
            if self.summary.duplicated(axes).any():
                axes = ["run"]
            return self.summary.set_index(axes).to_xarray()
        return self.series.set_index(["realization", "cycle"]).to_xarray()

    def _detach(self) -> Self:
        """Read everything now, because the folder is about to go."""
        for name in filter(self.has, (*TABLES, *VERDICT_TABLES)):
            self.table(name)
        if self.has("fields") and not self.is_sweep:
            self.fields.load().close()
        self.folder = None
        return self

    def __repr__(self) -> str:
        counts = self.summary["status"].value_counts()
        return f"<Result: {', '.join(f'{count} {status}' for status, count in counts.items())}>"


_NOT_AXES = ("output", "workers", "checkpoint_seconds")


def _differs(summary: pd.DataFrame, key: str, typed: list[str]) -> bool:
    """A key with one value, null only in cells where it does not apply, is not an axis."""
    if summary[key].nunique() > 1:
        return True
    others = [other for other in typed if summary[other].nunique() > 1]
    return not others or bool(summary.duplicated(others).any())


def _column(values: list[Any]) -> Any:
    """Missing numbers as NaN; text throughout where numbers and words are mixed."""
    kinds = {type(value) for value in values} - {type(None)}
    if kinds <= {int, float} and None in values:
        return np.array(values, dtype=float)
    return of_one_type(values)


def load(folder: str | Path) -> Result:
    """Open the folder of a run, or of a sweep, finished or not."""
    folder = Path(folder).expanduser().absolute()
    if (folder / SWEEP_MARKER).is_file():
        return _load_sweep(folder)
    if not (folder / SUMMARY).is_file():
        if checkpoints_in(folder):
            raise InputError(
                f"The run in {folder} has not finished. If it was stopped, repeat its command, "
                "which goes on from the checkpoint."
            )
        raise InputError(
            f"{folder} holds no finished run or sweep. Give the folder that a run printed."
        )
    try:
        if "files" not in read_metadata(folder / SUMMARY):
            return _load_sweep(folder)
        return Result([read_run(folder)], folder, is_sweep=False)
    except Damaged as error:
        raise InputError(f"{error}. Repeat the command that made it.") from None


def _load_sweep(folder: Path) -> Result:
    runs, planned = read_cells(folder), planned_cells(folder)
    if not runs:
        raise InputError(f"No cell of the sweep in {folder} has finished yet.")
    missing = len(set(planned) - {run.folder.name for run in runs})
    return Result(runs, folder, is_sweep=True, missing=missing)


def planned_cells(folder: Path) -> list[str]:
    try:
        marker = yaml.load((folder / SWEEP_MARKER).read_bytes(), Loader=_SAFE_LOADER)
        return list(marker["cells"])
    except (OSError, yaml.YAMLError, TypeError, KeyError):
        return []


_SAFE_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_cells(folder: Path, known: dict[str, StoredRun] | None = None) -> list[StoredRun]:
    """A sweep's whole cells, in the order of its last command and then the rest.

    `known` has those that were read already, by the names of their folders.
    """
    order = {name: place for place, name in enumerate(planned_cells(folder))}
    paths = sorted(
        folder.glob(f"*/{SUMMARY}"), key=lambda p: (order.get(p.parent.name, len(order)), p)
    )
    runs = []
    for done, path in enumerate(paths, 1):
        try:
            if not (path.parent / SWEEP_MARKER).exists():
                runs.append((known or {}).get(path.parent.name) or read_run(path.parent))
        except Damaged as error:
            progress.notice(f"{error}; resuming the sweep will run that cell again.")
        progress.update("Reading", done, len(paths))
    for difference in differences(runs):
        progress.warn(difference)
    return runs
