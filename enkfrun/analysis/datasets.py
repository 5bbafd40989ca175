"""The analysis of an xarray Dataset. Arrays in memory give the same, and Dask's stay lazy."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from enkfrun.analysis import folder as results
from enkfrun.analysis.fields import (
    arrays_of_floats,
    dimension_of_members,
    encoded,
    layout_of,
    require_several,
)
from enkfrun.analysis.local import TileAnalysis
from enkfrun.analysis.observed import Observed, Report
from enkfrun.analysis.request import Request
from enkfrun.analysis.tiles import Tile, grid_of
from enkfrun.analysis.workers import sharing
from enkfrun.grids.datasets import packing_of, values_of
from enkfrun.grids.fields_file import FIELDS_FILE
from enkfrun.grids.packing import Packing
from enkfrun.grids.reading import on_grid_of, require_mask
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.layout import Field, Layout
from enkfrun.results.folders import claimed
from enkfrun.results.format import reporting_disk_errors

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_TITLE = "the Dataset"


def analyse_dataset(prior: "Dataset", request: Request, background: "Dataset | None") -> "Dataset":
    """Return the prior with new values, or the background if there is one."""
    started, settings = time.perf_counter(), request.settings
    member = dimension_of_members(request, prior, _TITLE)
    require_several(members := prior.sizes[member] if member else 1, _TITLE, prior)
    differing = (
        [] if request.names else [n for n in arrays_of_floats(prior) if _differs(prior[n], member)]
    )
    for name in request.names or ():
        if name in prior and member not in prior[name].dims:
            raise InputError(f"{name} has no dimension {member}. Leave it out of names.")
    layout = layout_of(
        request,
        prior,
        _TITLE,
        member,
        differing,
        lambda name: values_of(prior[name].isel({member: 0})),
    )
    arrays = {part.name: on_grid_of(part, prior, _TITLE, member) for part in layout.parts}
    is_lazy = any(array.chunks for array in arrays.values())
    _refuse_idle_keys(request, is_lazy)
    results.check_output(request, [], [])
    observed = Observed(request, layout)
    analysis = TileAnalysis(request, layout, members, observed.probes.cells)
    state = _Background.of(background, layout, member) if background is not None else None

    cells = observed.probes.cells
    probed = np.hstack([_at_cells(p, arrays[p.name], cells[p.name]) for p in layout.parts])
    at_probes = np.hstack([state.values[n].take(cells[n]) for n in cells]) if state else None
    work = _Work(analysis, {name: packing_of(array) for name, array in arrays.items()}, state)
    with sharing(settings.workers, None) as share:
        analysis.assimilate(request, observed, probed, at_probes)
        if is_lazy:
            analysed = work.lazily(arrays)
        else:
            analysed, statistics, reports = work.at_once(arrays, share)
            clipped = observed.record_analysis(reports)
            departures = observed.departures()
            progress.inform(results.innovations(departures).to_string())
    if settings.output:
        with claimed(settings.output) as folder, reporting_disk_errors(folder):
            scratch = results.scratch_in(folder)
            results.write_fields(
                scratch / FIELDS_FILE, analysis, lambda part, k: statistics[part.name][k], "f4"
            )
            facts = {"members": members, "values": layout.size, "values_clipped": clipped}
            results.finish(folder, scratch, request, departures, facts, started, {})
    posterior, like = (prior, arrays) if state is None else (state.data, state.arrays)
    posterior = posterior.copy()
    for name, array in like.items():
        changed = array.variable.copy(data=analysed[name].reshape(array.shape))
        posterior[name] = changed.transpose(*posterior[name].dims)
    return posterior


def _differs(array: "DataArray", member: str | None) -> bool:
    if member not in array.dims:
        return False
    first = array.variable.isel({member: 0}).compute()
    return not all(
        first.equals(array.variable.isel({member: k})) for k in range(1, array.sizes[member])
    )


def _refuse_idle_keys(request: Request, is_lazy: bool) -> None:
    settings = request.settings
    if settings.scheduler:
        raise InputError(
            "scheduler is for files. For a Dataset, make a dask.distributed.Client and give "
            "prior.chunk(): its analysis is computed where you compute it."
        )
    if is_lazy and (settings.output or settings.workers):
        raise InputError(
            "The analysis of Dask arrays is computed later, by Dask, so it has no output or "
            "workers. Leave those out, or give prior.compute() or the files' names."
        )


def _at_cells(part: Field, array: "DataArray", cells: Array) -> Array:
    """Return (members, cells), without loading the rest of a lazy array."""
    if not len(cells):
        return np.empty((len(array), 0))
    index = np.unravel_index(cells, part.shape) if part.shape else (np.newaxis,)
    data = array.data.vindex if array.chunks and part.shape else array.to_numpy()
    picked = np.asarray(data[(slice(None), *index)])
    # Dask puts the picked points first.
    values = packing_of(array).decode(picked.T if array.chunks and part.shape else picked)
    require_mask(part, values, _TITLE, cells)
    return values


@dataclass(frozen=True, eq=False)
class _Background:
    data: "Dataset"
    arrays: dict[str, "DataArray"]
    values: dict[str, Array]

    @classmethod
    def of(cls, data: "Dataset", layout: Layout, member: str | None) -> "_Background":
        if data.sizes.get(member, 1) != 1:
            raise InputError(f"The background has {data.sizes[member]} states. Select one.")
        arrays = {
            p.name: on_grid_of(p, data, "the background", member).compute() for p in layout.parts
        }
        values = {p.name: values_of(arrays[p.name]).reshape(p.shape) for p in layout.parts}
        for part in layout.parts:
            require_mask(part, values[part.name][None], "the background")
        return cls(data, arrays, values)


@dataclass(frozen=True, eq=False)
class _Work:
    analysis: TileAnalysis
    packings: dict[str, Packing]
    background: _Background | None

    def blocks(self, number: int, blocks: Sequence[Array]) -> tuple[list[Array], Array, Report]:
        """Analyse a tile, given (members, layers, rows, columns) of each field of its sheet."""
        tile, state = self.analysis.tiles[number], self.background
        sheet, packed = tile.sheet, []
        for part, block in zip(sheet.parts, blocks, strict=True):
            values, active = self.packings[part.name].decode(block), tile.active(part)
            if np.where(active, ~np.isfinite(values), ~np.isnan(values)).any():
                cells = sheet.layered(part, np.arange(grid_of(part).size).reshape(part.shape))
                require_mask(part, values, _TITLE, cells[tile.region])
            packed.append(values[:, active])
        if state is None:
            new, statistics, report = self.analysis(tile, np.hstack(packed))
            packings = self.packings
        else:
            own = [
                sheet.layered(p, state.values[p.name])[tile.region][tile.active(p)]
                for p in sheet.parts
            ]
            _, statistics, report = self.analysis(tile, np.hstack(packed), np.hstack(own))
            new, packings = statistics[2:3], {k: packing_of(a) for k, a in state.arrays.items()}
            stored = (state.arrays[p.name].to_numpy().reshape(1, *p.shape) for p in sheet.parts)
            blocks = [
                sheet.layered(p, s)[tile.region] for p, s in zip(sheet.parts, stored, strict=True)
            ]
        blocks = [np.array(block) for block in blocks]
        for part, block in zip(sheet.parts, blocks, strict=True):
            values = new[:, tile.spans[part.name]]
            block[:, tile.active(part)] = encoded(packings[part.name], values, part.name, _TITLE)
        return blocks, statistics, report

    def _like(self, arrays: dict[str, "DataArray"], part: Field) -> tuple[int, Any]:
        """Return the number of states in a field's analysis, and their type."""
        if self.background:
            return 1, self.background.arrays[part.name].dtype
        return len(arrays[part.name]), arrays[part.name].dtype

    def at_once(
        self, arrays: dict[str, "DataArray"], share: Any
    ) -> tuple[dict[str, Array], dict[str, Array], list[Report]]:
        """Return each field's analysis, its statistics in the tiles' order, and the reports."""
        tiles, given, new = self.analysis.tiles, {}, {}
        fields = [(sheet, part) for sheet in self.analysis.sheets for part in sheet.parts]
        for sheet, part in fields:
            count, dtype = self._like(arrays, part)
            given[part.name] = sheet.layered(part, arrays[part.name].to_numpy())
            new[part.name] = np.empty((count, *given[part.name].shape[1:]), dtype)

        def analyse(number: int) -> tuple[Array, Report]:
            tile = tiles[number]
            blocks, statistics, report = self.blocks(
                number, [given[n][tile.region] for n in tile.spans]
            )
            for name, block in zip(tile.spans, blocks, strict=True):
                new[name][tile.region] = block
            return statistics, report

        statistics, reports = zip(
            *share("Analysing tiles", analyse, range(len(tiles))), strict=True
        )
        by_field = {
            part.name: np.hstack(
                [
                    statistics[k][:, tile.spans[part.name]]
                    for k, tile in self.analysis.tiles_with(part)
                ]
            )
            for _, part in fields
        }
        return (
            {p.name: sheet.restored(p, new[p.name]) for sheet, p in fields},
            by_field,
            list(reports),
        )

    def lazily(self, arrays: dict[str, "DataArray"]) -> dict[str, Any]:
        import dask
        import dask.array

        # One task holds all this, so that it is not sent again with every tile.
        work, analysed = dask.delayed(partial(_itself, self), pure=False)(), {}
        for sheet in self.analysis.sheets:
            numbers, tiles = zip(*self.analysis.tiles_with(sheet.parts[0]), strict=True)
            chunks = _chunks(tiles)
            blocks = [
                sheet.layered(part, dask.array.asarray(arrays[part.name].data))
                .rechunk((-1, -1, *chunks))
                .to_delayed(optimize_graph=False)
                .ravel()
                for part in sheet.parts
            ]
            done = [
                dask.delayed(_blocks_of)(work, number, list(each))
                for number, *each in zip(numbers, *blocks, strict=True)
            ]
            for k, part in enumerate(sheet.parts):
                count, dtype = self._like(arrays, part)
                pieces = [
                    dask.array.from_delayed(each[k], (count, *tile.active(part).shape), dtype)
                    for each, tile in zip(done, tiles, strict=True)
                ]
                across = len(chunks[1])
                rows = [pieces[first : first + across] for first in range(0, len(pieces), across)]
                analysed[part.name] = sheet.restored(part, dask.array.block(rows))
        return analysed


def _chunks(tiles: Sequence[Tile]) -> list[tuple[int, ...]]:
    """Return the heights and the widths of a sheet's tiles, as Dask describes its chunks."""
    sides = [tile.rows for tile in tiles], [tile.columns for tile in tiles]
    return [tuple({s.start: s.stop - s.start for s in slices}.values()) for slices in sides]


def _itself(work: _Work) -> _Work:
    return work


def _blocks_of(work: _Work, number: int, blocks: list[Array]) -> list[Array]:
    return work.blocks(number, blocks)[0]
