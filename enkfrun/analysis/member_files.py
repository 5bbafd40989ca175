"""The members' NetCDF files: which arrays they analyse, and reading and rewriting those."""

import os
import shutil
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from enkfrun.analysis.tiles import grid_of
from enkfrun.grids.datasets import open_netcdf
from enkfrun.grids.packing import Packing
from enkfrun.grids.reading import different_grid, require_mask, require_units, same_coordinates
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError, did_you_mean
from enkfrun.interfaces.layout import Field

NETCDF_LOCK = threading.RLock()
"""The NetCDF library must never be entered by two threads at once."""


class MemberFile:
    """An open file with one state, or with several along the dimension `member`."""

    def __init__(self, file: Any, title: str, member: str | None) -> None:
        self._file, self.title, self._member = file, title, member
        self._packings: dict[str, Packing] = {}
        with NETCDF_LOCK:
            self.count = len(file.dimensions[member]) if member in file.dimensions else 1

    def stored(self, name: str, number: int = 0) -> Array:
        """Return one member's array, with the numbers as the file has them."""
        with NETCDF_LOCK:
            variable = self._variable(name)
            try:
                return np.asarray(variable[self._index(variable, number)])
            except (OSError, RuntimeError):
                raise InputError(f"{name} in {self.title} is damaged. Write it again.") from None

    def packing(self, name: str) -> Packing:
        if name not in self._packings:
            with NETCDF_LOCK:
                variable = self._variable(name)
                self._packings[name] = Packing.of(variable.dtype, variable.__dict__)
        return self._packings[name]

    def values(self, name: str, number: int = 0) -> Array:
        return self.packing(name).decode(self.stored(name, number))

    def store(self, name: str, number: int, stored: Array) -> None:
        with NETCDF_LOCK:
            variable = self._variable(name)
            variable[self._index(variable, number)] = stored

    def __contains__(self, name: str) -> bool:
        return name in self._file.variables

    def arrays(self) -> set[str]:
        """Return the names of the arrays that could be fields."""
        with NETCDF_LOCK:
            return {
                name
                for name, each in self._file.variables.items()
                if each.ndim and name not in self._file.dimensions
                if np.dtype(each.dtype).kind == "f" or "scale_factor" in each.ncattrs()
            }

    def time(self) -> str:
        """Return the time of the file's state, or nothing if it does not state just one."""
        with NETCDF_LOCK:
            times = [
                f"{self.values(name).item():.12g} {each.units}"
                for name, each in self._file.variables.items()
                if " since " in str(getattr(each, "units", ""))
                if each.size == 1 and np.dtype(each.dtype).kind in "fiu"
            ]
        return times[0] if len(set(times)) == 1 else ""

    def require_grids(self, parts: Sequence[Field]) -> None:
        """Each field must have the dimensions, coordinates and unit that it has in the layout."""
        checked: set[str] = set()
        with NETCDF_LOCK:
            for part in parts:
                variable, grid = self._variable(part.name), grid_of(part)
                sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
                if sizes.pop(self._member, None) is None and self.count > 1:
                    raise InputError(
                        f"{part.name} in {self.title} has no dimension {self._member}, and so it "
                        "is the same in all members. Leave it out of names."
                    )
                expected = dict(zip(grid.dims, grid.shape, strict=True))
                if list(sizes.items()) != list(expected.items()):
                    how = f"its dimensions are {sizes}, not {expected}"
                    raise different_grid(part, self.title, how)
                require_units(part, variable.__dict__, self.title)
                for axis in grid.coordinates:
                    if axis.name in self._file.variables.keys() - checked:
                        checked.add(axis.name)
                        is_text = np.dtype(self._file[axis.name].dtype).kind not in "fiu"
                        if not (is_text or same_coordinates(self.values(axis.name), axis.values)):
                            raise different_grid(
                                part, self.title, f"its {axis.name} has other values"
                            )

    def require_mask(self, part: Field, number: int, stored: Array) -> None:
        """One member's array must be finite in the field's active cells, and masked elsewhere."""
        packing = self.packing(part.name)
        is_wrong = packing.masks(stored) == (True if part.active is None else part.active)
        if is_wrong.any() or np.isinf(stored).any():
            require_mask(part, packing.decode(stored)[None], self.title_of(number))

    def title_of(self, number: int) -> str:
        return self.title + f" ({self._member} {number + 1})" * (self.count > 1)

    def _variable(self, name: str) -> Any:
        if name not in self._file.variables:
            hint = did_you_mean(name, self._file.variables)
            raise InputError(f"There is no array named {name} in {self.title}.{hint}")
        return self._file.variables[name]

    def _index(self, variable: Any, number: int) -> Any:
        index = tuple(number if dim == self._member else slice(None) for dim in variable.dimensions)
        return index or ...


@dataclass(frozen=True)
class Prior:
    """A file that the analysis reads."""

    path: Path
    """It is absolute, since a worker may have another working folder."""
    title: str
    member: str | None

    @contextmanager
    def opened(self) -> Iterator[MemberFile]:
        with self._opened(self.path, "r") as file:
            yield file

    @contextmanager
    def copied(self, target: Path) -> Iterator[MemberFile]:
        """Yield a copy to be changed. It keeps all that it is not told to change, byte for byte."""
        shutil.copyfile(self.path, target)
        with self._opened(target, "r+") as file:
            yield file

    @contextmanager
    def _opened(self, path: Path, mode: str) -> Iterator[MemberFile]:
        with NETCDF_LOCK:
            file = open_netcdf(path, mode)
        try:
            yield MemberFile(file, self.title, self.member)
        finally:
            with NETCDF_LOCK:
                file.close()


def survey(priors: Sequence[Prior], names: Sequence[str]) -> tuple[list[int], list[str]]:
    """Return the number of members in each file, and those named arrays that differ among them."""
    counts, alike, times = [], list(names), {}
    with priors[0].opened() as first:
        for prior in priors:
            with prior.opened() as file:
                counts.append(file.count)
                times[prior.title] = file.time()
                if names:
                    _require_same_arrays(first, file)
                for number in range(prior is priors[0], file.count):
                    alike = [name for name in alike if _is_alike(name, first, file, number)]
    _mention_odd_times(times)
    return counts, [name for name in names if name not in alike]


def _require_same_arrays(first: MemberFile, other: MemberFile) -> None:
    for one, lacking in ((first, other), (other, first)):
        if names := [name for name in one.arrays() if name not in lacking]:
            raise InputError(
                f"There is no array named {min(names)} in {lacking.title}, as there is in "
                f'{one.title}. If both are members, choose their arrays with "names=[A,B]".'
            )


def _mention_odd_times(times: dict[str, str]) -> None:
    """Past years as members all differ. A few that differ may be left from another cycle."""
    usual, count = Counter(times.values()).most_common(1)[0]
    odd = [title for title, time in times.items() if time and time != usual]
    if usual and odd and 2 * count > len(times):
        progress.warn(
            f"The time of {odd[0]} is {times[odd[0]]}, but that of most members is {usual}. "
            "Check that the model finished that member."
        )


def _is_alike(name: str, first: MemberFile, other: MemberFile, number: int) -> bool:
    is_packed_alike = first.packing(name) == other.packing(name)
    if is_packed_alike and first.stored(name).tobytes() == other.stored(name, number).tobytes():
        return True
    return np.array_equal(first.values(name), other.values(name, number), equal_nan=True)


def names_in_output(priors: Sequence[Prior]) -> list[Path]:
    """Keep each file's name. Where names repeat, as in run_*/restart.nc, keep its folder too."""
    if len({prior.path.name for prior in priors}) == len(priors):
        return [Path(prior.path.name) for prior in priors]
    shared = os.path.commonpath([prior.path.parent for prior in priors])
    return [prior.path.relative_to(shared) for prior in priors]
