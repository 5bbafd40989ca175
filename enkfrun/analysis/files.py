"""The analysis of members' files, in three rounds of independent tasks.

A file holds all places of one member, and an analysis needs all members at one place. So:

1. Each file is checked, and its values are put in a scratch file in the order of the tiles.
2. Each tile is analysed, into a scratch file of its own.
3. Each file is copied, and is given its new values from those.

No two tasks write one file, so workers on many machines need no locks. A compressed file is
unpacked once however small the tiles are. Every task can be repeated.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

import numpy as np

from enkfrun.analysis import folder as results
from enkfrun.analysis.fields import (
    arrays_of_floats,
    dimension_of_members,
    encoded,
    layout_of,
    require_several,
)
from enkfrun.analysis.local import STATISTICS, TileAnalysis
from enkfrun.analysis.member_files import Prior, names_in_output, survey
from enkfrun.analysis.observed import Observed, Report
from enkfrun.analysis.request import Request
from enkfrun.analysis.workers import sharing
from enkfrun.grids.datasets import files_matching, opened
from enkfrun.grids.fields_file import FIELDS_FILE
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.layout import Field, Layout
from enkfrun.results.folders import claimed
from enkfrun.results.format import SUMMARY, reporting_disk_errors


def analyse_files(patterns: Sequence[str | Path], request: Request) -> results.Outcome:
    """Write each member's analysis under its own name in the output folder."""
    started, settings = time.perf_counter(), request.settings
    priors, counts, layout = _members(patterns, request)
    members = sum(counts)
    if background := _background(request):
        priors, counts = [*priors, background], [*counts, 1]
    written = range(len(priors) - 1 if background else 0, len(priors))
    names = names_in_output(priors[written.start :])
    results.check_output(request, [prior.path for prior in priors], names)
    observed = Observed(request, layout)
    analysis = TileAnalysis(request, layout, members, observed.probes.cells)

    with (
        sharing(settings.workers, settings.scheduler) as share,
        claimed(settings.output) as folder,
        reporting_disk_errors(folder),
    ):
        scratch = results.scratch_in(folder)
        work = _Work(analysis, priors, counts, bool(background), scratch)
        read = share("Reading the members", work.read, range(len(priors)))
        work.types = [dtype for dtype, _ in read]
        probed = np.concatenate([values for _, values in read])
        analysis.assimilate(request, observed, probed[:members], probed[-1] if background else None)
        reports = share("Analysing tiles", work.analyse, range(len(analysis.tiles)))
        share("Writing the analysis", work.write, [None, *written])
        clipped = observed.record_analysis(reports)
        staged = {name: work.staged(number) for name, number in zip(names, written, strict=True)}
        facts = {"members": members, "values": layout.size, "values_clipped": clipped}
        departures = observed.departures()
        return results.finish(folder, scratch, request, departures, facts, started, staged)


def _members(
    patterns: Sequence[str | Path], request: Request
) -> tuple[list[Prior], list[int], Layout]:
    """Return the files, the number of members in each, and the fields to analyse."""
    if not patterns:
        raise InputError(
            'Say where the members are, as in: enkfrun analyse "prior/member_*.nc" ...'
        )
    matches = [path for pattern in patterns for path in files_matching(pattern)]
    # An earlier analysis left its statistics beside its members.
    paths = [p for p in matches if p.name != FIELDS_FILE or not p.with_name(SUMMARY).exists()]
    seen: dict[Path, Path] = {}
    for path in paths or matches:
        if (other := seen.setdefault(path.resolve(), path)) is not path:
            raise InputError(f"{path} and {other} are one file. Give each member once.")
    if request.settings.background:
        seen.pop(Path(request.settings.background).expanduser().resolve(), None)
    paths = list(seen.values()) or matches
    title = str(paths[0])
    with opened(paths[0]) as data:
        member = dimension_of_members(request, data, title)
        priors = [Prior(path.absolute(), str(path), member) for path in paths]
        counts, differing = survey(priors, [] if request.names else arrays_of_floats(data))
        require_several(sum(counts), title, data)
        with priors[0].opened() as first:
            return priors, counts, layout_of(request, data, title, member, differing, first.values)


def _background(request: Request) -> Prior | None:
    if not (name := request.settings.background):
        return None
    prior = Prior(Path(name).expanduser().absolute(), name, request.settings.member)
    with prior.opened() as file:
        if file.count != 1:
            raise InputError(f"background={name} holds {file.count} states. Give a file with one.")
    return prior


@dataclass
class _Work:
    """The tasks. A scratch file of the first round is ordered by field, member and tile."""

    analysis: TileAnalysis
    priors: list[Prior]
    counts: list[int]
    has_background: bool
    """If so, it is the last of the priors, and the only one that is written."""
    scratch: Path
    types: list[np.dtype] = field(default_factory=list)
    """Those of the first round's scratch files, once they are written."""

    def read(self, number: int) -> tuple[np.dtype, Array]:
        """Return the scratch file's type, and the members' values at the probes."""
        parts, cells, probed = self.analysis.layout.parts, self.analysis.probed_cells, []
        with self.priors[number].opened() as file, self._writing(f"prior-{number}") as path:
            file.require_grids(parts)
            dtype = np.result_type(*(file.packing(part.name).float_type for part in parts))
            with path.open("wb") as sink:
                for part in parts:
                    packing, tiles = file.packing(part.name), self.analysis.tiles_with(part)
                    probed.append(np.empty((file.count, len(cells[part.name]))))
                    for member in range(file.count):
                        stored = file.stored(part.name, member)
                        file.require_mask(part, member, stored)
                        probed[-1][member] = packing.decode(stored.take(cells[part.name]))
                        layered = tiles[0][1].sheet.layered(part, stored)
                        pieces = [layered[tile.region][tile.active(part)] for _, tile in tiles]
                        sink.write(
                            packing.decode(np.concatenate(pieces)).astype(dtype, copy=False).data
                        )
        return dtype, np.hstack(probed)

    def analyse(self, number: int) -> Report:
        tile = self.analysis.tiles[number]
        states = np.empty((sum(self.counts), tile.size), np.result_type(*self.types))
        files = np.split(states, np.cumsum(self.counts[:-1]))
        for file, (rows, dtype) in enumerate(zip(files, self.types, strict=True)):
            with (self.scratch / f"prior-{file}").open("rb", buffering=0) as source:
                for part in tile.sheet.parts:
                    before = self.analysis.layout.fields[part.name].start * len(rows)
                    for member, row in enumerate(rows[:, tile.spans[part.name]]):
                        start = before + member * part.size + self._starts[part.name][number]
                        row[:] = _read(source, start, len(row), dtype)
        given = (states[:-1], states[-1]) if self.has_background else (states,)
        members, statistics, report = self.analysis(tile, *given)
        with self._writing(f"tile-{number}") as path, path.open("wb") as sink:
            sink.write(statistics.astype(states.dtype).data)
            if not self.has_background:
                sink.write(members.astype(states.dtype).data)
        return report

    @cached_property
    def _starts(self) -> dict[str, Array]:
        """For each field, how many of its values the tiles before each tile have."""
        starts = {}
        for name in self.analysis.layout.fields:
            spans = [tile.spans.get(name, slice(0, 0)) for tile in self.analysis.tiles]
            starts[name] = np.cumsum([0, *(span.stop - span.start for span in spans)])
        return starts

    def _analysed(self, part: Field, row: int) -> Array:
        """Return one row of the tiles' scratch files, as a field's values in the tiles' order."""
        dtype, pieces = np.result_type(*self.types), []
        for number, tile in self.analysis.tiles_with(part):
            span = tile.spans[part.name]
            with (self.scratch / f"tile-{number}").open("rb", buffering=0) as source:
                pieces.append(
                    _read(source, row * tile.size + span.start, span.stop - span.start, dtype)
                )
        return np.concatenate(pieces)

    def write(self, number: int | None) -> None:
        """Write the analysis of one prior, or with None the file of means and spreads."""
        if number is None:
            with self._writing(FIELDS_FILE) as path:
                results.write_fields(
                    path, self.analysis, self._analysed, np.result_type(*self.types)
                )
            return
        (self.scratch / f"prior-{number}").unlink(missing_ok=True)
        first_row = len(STATISTICS) + sum(self.counts[:number])
        first_row = STATISTICS.index(("analysis", "mean")) if self.has_background else first_row
        with (
            self._writing(self.staged(number).name) as path,
            self.priors[number].copied(path) as file,
        ):
            for part, member in product(self.analysis.layout.parts, range(file.count)):
                values = self._analysed(part, first_row + member)
                stored = encoded(file.packing(part.name), values, part.name, file.title_of(member))
                whole = self.analysis.placed(part, stored, file.stored(part.name, member))
                file.store(part.name, member, whole)

    def staged(self, number: int) -> Path:
        return self.scratch / f"analysis-{number}"

    @contextmanager
    def _writing(self, name: str) -> Iterator[Path]:
        """A worker that was given up for dead may still be writing the same file."""
        if not self.scratch.is_dir():
            raise InputError(
                f"A worker cannot see {self.scratch.parent}. Choose an output that all share."
            )
        yield (path := self.scratch / f"{name}.{uuid4().hex}")
        path.replace(self.scratch / name)


def _read(source: BinaryIO, start: int, count: int, dtype: np.dtype) -> Array:
    source.seek(start * dtype.itemsize)
    return np.frombuffer(source.read(count * dtype.itemsize), dtype, count)
