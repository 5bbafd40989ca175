"""What each moment brings: the truth, and the observations of each network."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.nature import nature_of
from enkfrun.experiment.networks import ObservingNetwork
from enkfrun.experiment.operator import Applied
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.network import Network, Record
from enkfrun.interfaces.observations import Batch, ErrorCorrelation, Moment, Observations
from enkfrun.interfaces.sites import Sites

_BLOCK_VALUES = 40_000
"""The truth is run ahead in blocks of about this size: few calls, and it stays in cache."""
_COMBINATIONS_KEPT = 16


class Feed:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._timeline = experiment, experiment.timeline
        self.nature = nature_of(experiment)
        self.sources = [
            (Simulation if isinstance(each.source, Network) else Replay)(experiment, each)
            for each in experiment.networks
        ]
        self._joined: dict[tuple, tuple[Sites, ErrorCorrelation | None]] = {}
        self.truths, self.rows, self._passed = np.empty(0), dict[int, int](), 0
        """A block of truths, the row of each of its steps, and how many have been made."""
        if self.nature:
            self._steps = np.array(self._timeline.truth_steps)
            self._sums = np.zeros((2, experiment.model.size))

    def moment(self, number: int) -> Moment:
        """Numbers must be asked for in rising order."""
        moment, step = self._timeline.moment(number), self._timeline.steps[number]
        if moment.is_gap:
            return moment
        if self.nature:
            while step not in self.rows:
                self._next_block()
            moment.truth = self.truths[self.rows[step]]
        if moment.cycle < self._timeline.observed_cycles:
            batches, used = [], []
            for source in self.sources:
                batches += source.batches(step)
            for batch in batches:
                if batch.is_used:
                    used.append(batch.observations)
            moment.batches, moment.observations = batches, self.joined(used)
        return moment

    def _next_block(self) -> None:
        assert self.nature
        size, first = self._experiment.model.size, self._passed
        moves = any(source.moves for source in self.sources)
        steps = self._steps[
            first : first + (1 if moves or not first else max(1, _BLOCK_VALUES // size))
        ]
        steps = steps.tolist()
        self.truths, self._passed = self.nature.at(steps), first + len(steps)
        self.rows = dict(zip(steps, range(len(steps)), strict=True))
        offsets = (self.truths - self.nature.first)[:, :size]
        self._sums += offsets.sum(axis=0), np.einsum("ij,ij->j", offsets, offsets)
        for source in self.sources:
            source.look_at(self.rows, self.truths, self.nature.parameters)

    def truth_moments(self) -> tuple[Array, Array]:
        """Return each variable's mean and variance over the times so far."""
        assert self.nature
        shift, square = self._sums / self._passed
        return self.nature.first[0, : len(shift)] + shift, square - shift**2

    def joined(self, parts: Sequence[Observations]) -> Observations | None:
        """Put observations together. The same sites give the same object, to keep its tapers."""
        if len(parts) < 2:
            return parts[0] if parts else None
        key = tuple((part.sites, part.correlation) for part in parts)
        if key not in self._joined:
            if len(self._joined) > _COMBINATIONS_KEPT:
                self._joined.clear()
            geometry, correlation = self._experiment.layout.geometry, None
            if any(part.correlation for part in parts):
                blocks = (
                    p.correlation.matrix if p.correlation else np.eye(len(p.sites)) for p in parts
                )
                correlation = ErrorCorrelation(scipy.linalg.block_diag(*blocks))
            sites = Sites.joined([part.sites for part in parts], geometry)
            self._joined[key] = sites, correlation
        values = np.concatenate([part.values for part in parts])
        variances = np.concatenate([part.variances for part in parts])
        is_laplace = all(part.distribution == "laplace" for part in parts)
        return Observations(
            values, variances, *self._joined[key], "laplace" if is_laplace else "gaussian"
        )


class Source(ABC):
    """One network's observations as the filter is told them, less those that are withheld."""

    def __init__(self, experiment: Experiment, network: ObservingNetwork) -> None:
        self.network, self._clock = network, experiment.timeline.clock
        self._withholding = experiment.stream(f"observations withheld{network.own_streams}")
        self.moves = bool(network.operator and network.operator.moves)
        self._given: Sites | None = None

    @abstractmethod
    def values_at(self, step: int) -> tuple[Array, Array] | None:
        """Return the values and their variances, and `place` their sites."""

    @abstractmethod
    def withheld(self, given: Sites) -> Array: ...

    def look_at(self, rows: dict[int, int], truths: States, parameters: dict) -> None:  # noqa: B027
        """Take note of the next block of the truth, which has these rows for its steps."""

    def place(self, given: Sites, step: int) -> None:
        if given is self._given and not self.moves:
            return
        network = self.network
        if network.extras.withhold and given is not self._given:
            self._is_withheld = self.withheld(given)
        self._given, sites = given, network.on_state(given, self._clock.time(step))
        told = "laplace" if network.extras.distribution == "laplace" else "gaussian"
        correlation, blank = (
            network.correlation(sites, network.correlation_lengths[1]),
            np.empty(len(sites)),
        )
        self.told = Observations(blank, blank, sites, correlation, told)  # type: ignore[arg-type]
        self._parts: list[tuple[Array | None, Observations, bool]]
        self._parts = [(None, self.told, network.extras.use)]
        if network.extras.withhold:
            sides = np.flatnonzero(~self._is_withheld), np.flatnonzero(self._is_withheld)
            uses = zip(sides, (network.extras.use, False), strict=True)
            self._parts = [(rows, self.told.take(rows), use) for rows, use in uses if len(rows)]

    def batches(self, step: int) -> list[Batch]:
        if (found := self.values_at(step)) is None or not len(found[0]):
            return []
        batches = []
        for rows, like, use in self._parts:
            values, variances = found if rows is None else (found[0][rows], found[1][rows])
            seen = Observations(values, variances, like.sites, like.correlation, like.distribution)
            batches.append(Batch(self.network.name, seen, use))
        return batches

    def _share_of(self, count: int) -> Array:
        """Choose the share of so many sites that is withheld."""
        network, chosen = self.network, round(self.network.extras.withhold * count)
        if count and not chosen:
            notice = f"{network.key}.withhold is too small a share to take any of {count} sites"
            network.source.setup.notices.add(notice)
        return self._withholding.permutation(count) < chosen


class Simulation(Source):
    def __init__(self, experiment: Experiment, network: ObservingNetwork) -> None:
        super().__init__(experiment, network)
        assert isinstance(network.source, Network)
        self._source, self.moves = network.source, self.moves or network.source.moves
        self._rng = experiment.stream(f"observation noise{network.own_streams}")
        self.rows: dict[int, int] = {}

    def withheld(self, given: Sites) -> Array:
        return self._share_of(len(given))

    def values_at(self, step: int) -> tuple[Array, Array] | None:
        row = self.rows.get(step)
        return None if row is None else (self.values[row], self.variances[row])

    def look_at(self, rows: dict[int, int], truths: States, parameters: dict) -> None:
        source, network = self._source, self.network
        due = [step for step in rows if step % source.every == 0] if source.every > 1 else rows
        self.rows = rows if len(due) == len(rows) else {step: n for n, step in enumerate(due)}
        if not due:
            return
        if self.moves or self._given is None:
            first = next(iter(due))
            self.place(self._sites_at(first), first)
            self._true_correlation = self.told.correlation
            if len(set(lengths := network.correlation_lengths)) > 1:
                self._true_correlation = network.correlation(self.told.sites, lengths[0])
        sites = self.told.sites
        if len(due) < len(rows):
            truths = truths[[rows[step] for step in due]]
        if isinstance(sites.operator, Applied):
            exact = sites.operator(truths[:, : source.setup.model.size], parameters)
        else:
            exact = sites.observe(truths)
        deviation, relative = math.sqrt(source.variance), network.relative
        deviations = np.sqrt(relative.variances(exact, deviation)) if relative else deviation
        self.values = self._unit_errors(exact.shape)
        self.values *= deviations
        self.values += exact
        if np.any(bias := network.bias(len(sites))):
            self.values += bias
        self.variances = np.full(exact.shape, float(source.assumed_variance or source.variance))
        if relative and not source.assumed_variance:
            # As with real data, the filter knows the observed value and not the true one.
            self.variances = relative.variances(self.values, deviation)

    def _sites_at(self, step: int) -> Sites:
        source = self._source
        if self._given is not None and not source.moves:
            return self._given
        sites = source.sites_at_time(self._clock.time(step), source.setup.model, source.rng)
        sites = source.within_state(sites)
        return sites if source.power == 1 else replace(sites, power=source.power)

    def _unit_errors(self, shape: tuple[int, ...]) -> Array:
        """Draw errors with a variance of 1."""
        extras = self.network.extras
        if extras.distribution == "laplace":
            return self._rng.laplace(scale=math.sqrt(0.5), size=shape)
        if extras.dof:
            return self._rng.standard_t(extras.dof, shape) * math.sqrt(1 - 2 / extras.dof)
        noise = self._rng.standard_normal(shape)
        return noise if self._true_correlation is None else noise @ self._true_correlation.root


class Replay(Source):
    def __init__(self, experiment: Experiment, network: ObservingNetwork) -> None:
        super().__init__(experiment, network)
        record = network.source
        assert isinstance(record, Record)
        offset = experiment.timeline.offsets[network.key]
        self._record, self._steps = record, np.add(record.observation_steps(), offset)
        if network.extras.withhold:
            every = (record.observations_at(n).sites.identities for n in range(len(self._steps)))
            sites = np.unique(np.concatenate(list(every)))
            self._withheld_sites = sites[self._share_of(len(sites))]

    def withheld(self, given: Sites) -> Array:
        return np.isin(given.identities, self._withheld_sites)

    def values_at(self, step: int) -> tuple[Array, Array] | None:
        number = int(self._steps.searchsorted(step))
        if number == len(self._steps) or self._steps[number] != step:
            return None
        observations = self._record.observations_at(number)
        self.place(observations.sites, step)
        return observations.values, observations.variances
