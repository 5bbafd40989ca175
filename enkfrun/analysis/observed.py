"""The observations of a single analysis: which cells they see, which are used, and how they fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from enkfrun.analysis import doubts
from enkfrun.analysis.request import Request, Source
from enkfrun.analysis.tiles import grid_of
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.geometry import Geometry
from enkfrun.interfaces.layout import Layout
from enkfrun.interfaces.network import RelativeError
from enkfrun.interfaces.sites import Sites
from enkfrun.localization._distance import Places
from enkfrun.numerics.streams import stream


@dataclass(frozen=True, eq=False)
class Assimilated:
    """What the filter is given."""

    predicted: States
    values: Array
    variances: Array
    places: Places | None
    """None without localization."""


@dataclass(frozen=True, eq=False)
class Report:
    """What the analysis of one tile has to tell."""

    probes: Array
    """The numbers of the probes in the tile."""
    members: Array
    mean: Array
    """The analysis at those probes. With a background, the mean is that state's analysis."""
    clipped: int
    """How many values were brought within their bounds."""


class Probes:
    """The cells that the observations see. Nothing else of the members is needed to apply H."""

    def __init__(self, layout: Layout, variables: Array) -> None:
        self._layout, self._variables = layout, np.unique(variables)
        ends = [span.stop for span in layout.fields.values()]
        self.field_of = np.searchsorted(ends, self._variables, side="right")
        self.cells: dict[str, Array] = {}
        """For each field, places in its flattened array. The probes are these, field by field."""
        for number, part in enumerate(layout.parts):
            own = self._variables[self.field_of == number] - layout.fields[part.name].start
            is_dense = part.active is None or not len(own)
            self.cells[part.name] = own if is_dense else np.flatnonzero(part.active)[own]  # type: ignore[arg-type]

    def seen_by(self, sites: Sites) -> Sites:
        """Return the same sites, with variables that count the probes."""
        return replace(sites, variables=np.searchsorted(self._variables, sites.variables))

    def _indices(self) -> list[tuple[Any, tuple[Array, ...]]]:
        return [
            (grid_of(part), np.unravel_index(self.cells[part.name], part.shape or (1,)))
            for part in self._layout.parts
        ]

    def levels(self) -> Array:
        return np.concatenate(
            [
                grid.broadcast(grid.vertical.values, grid.vertical.dims)[at]
                if grid.vertical
                else np.full(len(at[0]), np.nan)
                for grid, at in self._indices()
            ]
        )

    def coordinates(self) -> Array:
        pieces = [grid.columns.coordinates[grid.column_of[at]] for grid, at in self._indices()]
        return np.concatenate(pieces)

    def blocks(self, width: int) -> Array:
        """Number the probes alike if they are in one field and layer, and one block of columns."""
        pieces, start = [], 0
        for grid, at in self._indices():
            steps = [width if dim in grid.horizontal_dims else 1 for dim in grid.dims] or [1]
            coarse = tuple(index // step for index, step in zip(at, steps, strict=True))
            pieces.append(start + np.ravel_multi_index(coarse, grid.shape or (1,)))
            start += grid.size
        return np.concatenate(pieces)


class Network:
    """One source's observations, and what has become of each."""

    def __init__(self, source: Source, layout: Layout, seed: int) -> None:
        self.source, treatment = source, source.treatment
        share = treatment.relative_error
        relative = RelativeError(share, treatment.error_floor) if share else None
        self.inside, self.outside = source.file.at_one_time(
            layout, source.variance_is_given, relative
        )
        self.sites, file = self.inside.sites, source.file
        if source.variance_is_given and not file.assumed_variance:
            variances = np.append(self.inside.variances, self.outside.get("variance", []))
            if file.variance not in variances:
                progress.notice(
                    f"{source.key}.variance is not used, since every row has an error already. "
                    f"To replace those, give {source.key}.assumed_variance."
                )
        self.status = np.full(len(self.sites), "used" if treatment.use else "withheld", "U8")
        if treatment.withhold:
            where = np.column_stack([self.sites.variables, self.sites.weights])
            distinct, site_of = np.unique(where, axis=0, return_inverse=True)
            order = stream(seed, 0, f"withheld from {source.name}").permutation(len(distinct))
            self.status[order[site_of.ravel()] < round(treatment.withhold * len(order))] = (
                "withheld"
            )
        if treatment.merge > 1 and any(not grid_of(part).has_rows for part in layout.parts):
            raise InputError("A list of points has no blocks of cells. Use merge=1.")
        self.moments: dict[str, Array] = {}

    def observe(self, probed: Array) -> States:
        """Apply H. Unlike `Sites.observe`, this never holds all neighbours of all members."""
        variables, weights = self.sites.variables, self.sites.weights
        operator = csr_array(
            (weights.ravel(), variables.ravel(), np.arange(len(weights) + 1) * weights.shape[1]),
            shape=(len(weights), probed.shape[1]),
        )
        return (operator @ probed.T).T

    def record(self, stage: str, predicted: States) -> None:
        self.moments[stage] = predicted.mean(axis=0)
        self.moments[f"{stage}_spread"] = predicted.std(axis=0, ddof=1)

    def screen(self, names: Sequence[str], field_of: Array) -> None:
        """Reject gross errors, and question a field whose other observations are far off too."""
        values, forecast = self.inside.values, self.moments["forecast"]
        expected = np.sqrt(self.moments["forecast_spread"] ** 2 + self.inside.variances)
        if limit := self.source.file.gross_error:
            is_gross = np.abs(values - forecast) > limit * expected
            self.status[is_gross & (self.status == "used")] = "rejected"
        used_field = np.where(self.status == "used", field_of[self.sites.anchors], -1)
        for number, name in enumerate(names):
            own = used_field == number
            doubts.check_innovations(name, values[own], forecast[own], expected[own])


class Observed:
    """All the networks of an analysis."""

    def __init__(self, request: Request, layout: Layout) -> None:
        self._request, self._layout = request, layout
        self.networks = [Network(each, layout, request.settings.seed) for each in request.sources]
        variables = np.concatenate([each.sites.variables.ravel() for each in self.networks])
        self.probes = Probes(layout, variables)
        for network in self.networks:
            network.sites = self.probes.seen_by(network.sites)

    def to_assimilate(self, forecast: States) -> Assimilated:
        """Screen, withhold and merge, given the members' forecast at the probes."""
        columns = []
        for network in self.networks:
            predicted = network.observe(forecast)
            network.record("forecast", predicted)
            network.screen(list(self._layout.fields), self.probes.field_of)
            used = np.flatnonzero(network.status == "used")
            columns.append(self._merged(network, used, predicted[:, used].T))
        variances, values, predicted, *where = map(np.concatenate, zip(*columns, strict=True))
        if not len(values):
            progress.warn("No observation is assimilated.")
        places = Places(self._geometry(where[0]), *where[1:]) if where else None
        return Assimilated(np.ascontiguousarray(predicted.T), values, variances, places)

    def record_analysis(self, reports: Sequence[Report]) -> int:
        """Take the analysis at the probes from all tiles. Return how many values were clipped."""
        order = np.argsort(np.concatenate([each.probes for each in reports]))
        members = np.hstack([each.members for each in reports])[:, order]
        mean = np.hstack([each.mean for each in reports])[None, order]
        for network in self.networks:
            network.record("analysis", network.observe(members))
            network.moments["analysis"] = network.observe(mean)[0]
            if taper := self._request.localization:
                used, grid = network.status == "used", grid_of(self._layout.parts[0])
                doubts.check_reach(
                    network.inside.values[used],
                    {name: each[used] for name, each in network.moments.items()},
                    taper.length,
                    "km" if grid.is_spherical else "the coordinates' unit",
                )
        return sum(each.clipped for each in reports)

    def _geometry(self, coordinates: Array) -> Geometry:
        space = grid_of(self._layout.parts[0]).columns
        if space.radius:  # A mean of points on the sphere lies inside it.
            coordinates = (
                coordinates * (space.radius / np.linalg.norm(coordinates, axis=1))[:, None]
            )
        return replace(space, coordinates=coordinates)

    def _merged(self, network: Network, used: Array, predicted: Array) -> Sequence[Array]:
        """Return variances, values, predictions and any places, with a row for each observation."""
        sites, variances = network.sites.take(used), network.inside.variances[used]
        columns = [network.inside.values[used], predicted]
        if taper := self._request.localization:
            lengths = np.array([taper.length_of(name) for name in self._layout.fields])
            levels = np.full(len(used), np.nan)
            if taper.vertical_length and len(used):
                levels = np.average(self.probes.levels()[sites.variables], 1, np.abs(sites.weights))
            coordinates = sites.coordinates
            if coordinates is None:
                coordinates = self.probes.coordinates()[sites.anchors]
            columns += [coordinates, lengths[self.probes.field_of[sites.anchors]], levels]
        if not (width := network.source.treatment.merge) or not len(used):
            return variances, *columns
        blocks = self.probes.blocks(width)[sites.anchors]
        _, first, group = np.unique(blocks, return_index=True, return_inverse=True)
        if taper:
            periods = grid_of(self._layout.parts[0]).columns.period_array
            turns = (columns[2] - columns[2][first][group]) / np.where(periods, periods, np.inf)
            columns[2] = columns[2] - periods * np.rint(turns)
        return _weighted_means(group, variances, columns)

    def departures(self) -> dict[str, Array]:
        """Return the columns of departures.parquet."""
        names, tables = np.array(list(self._layout.fields)), []
        for network in self.networks:
            labels, outside = dict(network.sites.labels), dict(network.outside)
            labels.pop("field", None)
            inside = {"variable": names[self.probes.field_of[network.sites.anchors]], **labels}
            inside |= {"value": network.inside.values, "variance": network.inside.variances}
            pieces = [inside | network.moments | {"status": network.status}]
            if len(fields := outside.pop("field", names[:0])):
                pieces.append(
                    outside | {"variable": fields, "status": np.full(len(fields), "outside")}
                )
            for piece in pieces:
                tables.append(
                    piece | {"network": np.full(len(piece["value"]), network.source.name)}
                )
        last = ["value", "variance", "forecast", "forecast_spread", "analysis", "analysis_spread"]
        first, last = ["time", "network", "variable"], [*last, "status"]
        positions = {name: None for table in tables for name in table if name not in first + last}
        return {
            name: np.concatenate([t.get(name, np.full(len(t["value"]), np.nan)) for t in tables])
            for name in (*first, *positions, *last)
        }


def _weighted_means(group: Array, variances: Array, columns: list[Array]) -> list[Array]:
    """Average each group's rows by their precisions, and return the mean's variance first."""
    merged = 1 / np.bincount(group, 1 / variances)
    averaging = csr_array((merged[group] / variances, (group, np.arange(len(group)))))
    return [merged, *(averaging @ column for column in columns)]
