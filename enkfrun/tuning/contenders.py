"""From overrides to contenders: each choice of options, with the keys to tune and their ranges."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from enkfrun.config.cell import Cell
from enkfrun.config.composer import Composed, Composer, open_composer
from enkfrun.config.groups import GROUPS
from enkfrun.config.overrides import key_of, parse_axis
from enkfrun.config.plan import Plan
from enkfrun.config.schema import spelled
from enkfrun.interfaces import progress
from enkfrun.interfaces.abilities import KnownClimate
from enkfrun.interfaces.errors import InputError
from enkfrun.tuning.ranges import Range, declared_range, typed_range
from enkfrun.tuning.request import Request, words_of

_NOT_TUNED = (
    *("seed", "cycles", "spinup", "realizations", "start", "end"),
    *("workers", "save", "divergence", "truth"),
)
_GUARDS = ("inflation.", "localization.")
TOLD_TO_THE_FILTER: tuple[str, ...] = (
    *("observations.assumed_variance", "observations.assumed_correlation_length"),
    *("observations.gross_error", "observations.use"),
)
"""These leave the observations as they are, and change only what the filter makes of them."""


@dataclass
class Contender:
    request: Request
    cell: Cell
    """With the tuned keys at their first guesses."""
    overrides: list[str]
    """What the user holds fixed."""
    ranges: dict[str, Range]
    bytes_per_cell: float = 0
    choices: dict[str, Any] = field(default_factory=dict)
    """Its value of each key that sets the contenders apart."""
    name: str = ""
    label: str = ""
    """Its name without its value of --by: that of its curve."""
    _has_followers: bool = False

    @cached_property
    def has_truth(self) -> bool:
        return self.cell.build().timeline.has_truth

    @property
    def guards(self) -> tuple[bool, ...]:
        """For each tuned key, whether it serves to keep an ensemble from losing a chaotic truth."""
        # The models that know their climate are the chaotic ones.
        is_chaotic = isinstance(self.cell.build().model, KnownClimate)
        is_at_risk = self.has_truth and is_chaotic and self.cell.settings.members is not None
        return tuple(is_at_risk and key.startswith(_GUARDS) for key in self.ranges)

    @property
    def start(self) -> tuple[float, ...]:
        flat = self.cell.flat()
        return tuple(
            flat[key] if flat[key] is not None and r.low <= flat[key] <= r.high else r.value(0.5)
            for key, r in self.ranges.items()
        )

    def overrides_at(self, values: Sequence[float]) -> list[str]:
        typed = (f"{key}={spelled(value)}" for key, value in zip(self.ranges, values, strict=True))
        return [*self.overrides, *typed]

    def cell_at(self, values: Sequence[float]) -> Cell:
        overrides = self.overrides_at(values)
        if self._has_followers:
            return self.request.quiet_plan(overrides).cells[0]
        config = self.cell.config
        for key, value in zip(self.ranges, values, strict=True):
            config = _with(config, key.split("."), value)
        return replace(self.cell, config=config, overrides=tuple(overrides))

    def check_ends(self) -> None:
        """Refuse a range that leaves what its key allows, and see what the YAML derives from it."""
        for end in (0, 1) if self.ranges else ():
            values = [each.value(end) for each in self.ranges.values()]
            plan = self.request.quiet_plan(self.overrides_at(values))
            self.bytes_per_cell = max(self.bytes_per_cell, plan.bytes_per_cell)
            self._has_followers |= plan.cells[0].key != self.cell_at(values).key


def _with(config: dict[str, Any], path: list[str], value: Any) -> dict[str, Any]:
    return config | {path[0]: _with(config[path[0]], path[1:], value) if path[1:] else value}


def as_of_observations(key: str) -> str:
    """networks.NAME.KEY means for one network what observations.KEY means for the only one."""
    return re.sub(r"^networks\.[^.]+", "observations", key)


def find_contenders(request: Request) -> tuple[Plan, list[Contender]]:
    """Those that --by sets apart share a label, and are in the order of its values."""
    by = [request.by] if request.by and "=" in request.by else []
    plans, contenders = [], []
    for name, line in (request.contenders or {"": ""}).items():
        own = replace(request, overrides=[*request.overrides, *words_of(line)])
        try:
            plan, found = _contenders_of(replace(own, overrides=[*own.overrides, *by]))
        except InputError as error:
            # A contender that lacks the key, as 3D-Var lacks members, stands beside every value.
            if not (name and str(error).startswith(f"{request.by_key} does not apply")):
                raise
            plan, found = _contenders_of(own)
        _name(found, name, request.by_key)
        plans.append(plan)
        contenders += found
    return plans[0], contenders


def _contenders_of(request: Request) -> tuple[Plan, list[Contender]]:
    intervals = _intervals(request)
    fixed = [text for text in request.overrides if key_of(text) not in intervals]
    with open_composer(request.own_folder, request.config_name, fixed) as composer:
        unset = _unset_keys(composer, fixed) - intervals.keys() if request.tunes else set()
        # An end stands in for each interval, and 1 for what has no default, until tuning sets them.
        guesses = {key: each.low for key, each in intervals.items()} | dict.fromkeys(
            sorted(unset), 1.0
        )
        plan = request.plan([*fixed, *(f"{key}={x}" for key, x in guesses.items())])
        contenders = []
        for cell in plan.cells:
            applying = {key_of(text) for text in cell.overrides}
            own = [_as_typed(text) for text in cell.overrides if key_of(text) not in guesses]
            ranges = {}
            if request.tunes:
                ranges = _declared(cell, _as_chosen(composer, own, cell), applying - unset, unset)
            ranges |= {key: each for key, each in intervals.items() if key in applying}
            contender = Contender(request, cell, own, ranges, plan.bytes_per_cell)
            contenders.append(_settled(contender, applying & guesses.keys()))
    return plan, contenders


def _as_typed(text: str) -> str:
    """Without the quotes that planning puts round a path, where they change nothing."""
    plain = re.sub(r"='([\w./:-]+)'$", r"=\1", text)
    values = [parse_axis(each).choices[0].value for each in (text, plain) if plain != text]
    return plain if values and values[0] == values[1] else text


def _intervals(request: Request) -> dict[str, Range]:
    # As in a run, the last word on a key counts.
    last = {key_of(text): typed_range(text) for text in request.overrides}
    intervals = {key: each for key, each in last.items() if each}
    for key in intervals:
        if not request.tunes:
            raise InputError(f"{key} has an interval, but nothing is to be tuned. Give it a value.")
        if key.partition(".")[0] in _NOT_TUNED:
            raise InputError(f"{key} sets the test, so it cannot be tuned. Give it one value.")
    return intervals


def _compose(composer: Composer, overrides: Sequence[str]) -> Composed:
    choices = [parse_axis(text, composer.loader).choices[0] for text in overrides]
    texts = [composer.spelled_for_hydra(c) for c in choices if composer.is_for_hydra(c.key)]
    return composer.compose(tuple(texts))


def _as_chosen(composer: Composer, overrides: Sequence[str], cell: Cell) -> Composed:
    """With the cell's own options, which tuned=true or a filter's abilities may have changed."""
    names = _compose(composer, overrides).names
    others = [f"{group}={name}" for group, name in cell.names.items() if name != names[group]]
    return _compose(composer, [*overrides, *others])


def _declarations(composed: Composed) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for group in GROUPS:
        declared = (composed.config.get(group) or {}).get("_tune_") or {}
        if not isinstance(declared, dict):
            raise InputError(f"{group}._tune_ must give a range for each key, not {declared}.")
        found |= {f"{group}.{name}": each for name, each in declared.items() if each is not None}
    return found


def _unset_keys(composer: Composer, overrides: Sequence[str]) -> set[str]:
    """The tunable keys with no default, such as a length on the user's own model."""
    axes = {axis.key: axis for axis in (parse_axis(text, composer.loader) for text in overrides)}
    options = [axis.choices for key, axis in axes.items() if composer.is_for_hydra(key)]
    unset = set()
    for choices in itertools.product(*options):
        composed = _compose(composer, [choice.text for choice in choices])
        for key in _declarations(composed).keys() - axes.keys():
            try:
                OmegaConf.select(composed.whole, key, throw_on_missing=True)
            except OmegaConfBaseException as error:
                unset |= {key} if "Missing" in str(error) else set()
    return unset


def _declared(cell: Cell, composed: Composed, typed: set[str], unset: set[str]) -> dict[str, Range]:
    model = cache(lambda: cell.build().model)
    ranges = {}
    for key, declared in _declarations(composed).items():
        group, _, name = key.partition(".")
        if key in typed:
            continue
        if key not in cell.flat():
            raise InputError(
                f"_tune_ names {key}, which {group}={cell.names[group]} does not have."
            )
        section = cell.config[group] | ({name: None} if key in unset else {})
        if found := declared_range(key, declared, section, model):
            ranges[key] = found
        elif key in unset:
            raise InputError(f"{key} has no default here. Give it a value, or an interval.")
    return ranges


def _settled(contender: Contender, guessed: set[str]) -> Contender:
    flat, ranges = contender.cell.flat(), contender.ranges
    for key, each in ranges.items():
        if type(flat[key]) is int:
            ranges[key] = replace(each, low=round(each.low), high=round(each.high), is_whole=True)
            if ranges[key].low == ranges[key].high:
                raise InputError(f"{key} is a whole number, and its range holds only one.")
    if contender.has_truth:
        _hold_the_test_fixed(contender)
    start = zip(ranges.items(), contender.start, strict=True)
    contender.cell = contender.cell_at([r.value(0.5) if k in guessed else x for (k, r), x in start])
    contender.check_ends()
    return contender


def _hold_the_test_fixed(contender: Contender) -> None:
    """In a twin run, a search could otherwise win by making the truth easier to follow."""
    for key in contender.ranges:
        if (meaning := as_of_observations(key)) == "observations.variance":
            raise InputError(
                f"{key} makes a twin run's observations, so its least value would win. Tune "
                f"{key.removesuffix('variance')}assumed_variance, which is what the filter is told."
            )
        if meaning.startswith("observations.") and meaning not in TOLD_TO_THE_FILTER:
            progress.notice(f"{key} changes the observations themselves, not only the filter.")
    flat = contender.cell.flat()
    twins = {
        k: k.replace("model.", "truth.", 1) for k in contender.ranges if k.startswith("model.")
    }
    if loose := {key: twin for key, twin in twins.items() if twin not in flat}:
        others = [text for text in contender.cell.overrides if key_of(text) not in loose]
        usual = contender.request.quiet_plan(others).cells[0].flat()
        for key in loose.keys() - usual.keys():
            raise InputError(f"To tune {key}, say what the truth has: add {loose[key]}=VALUE.")
        held = [f"{twin}={spelled(usual[key])}" for key, twin in loose.items()]
        progress.notice(f"Only the forecast model is tuned. The truth keeps {' '.join(held)}.")
        contender.overrides += held
        contender.cell = contender.request.quiet_plan([*contender.cell.overrides, *held]).cells[0]


def _name(contenders: list[Contender], given: str, by: str | None) -> None:
    """By the given name, and the typed keys that differ among the contenders that have them."""
    typed = [{key_of(text): text for text in each.overrides} for each in contenders]
    keys = [
        key
        for key in dict.fromkeys(key for texts in typed for key in texts)
        if key == by or len({texts[key] for texts in typed if key in texts}) > 1
    ]
    for contender, texts in zip(contenders, typed, strict=True):
        flat = contender.cell.flat()
        values = {key: texts[key].partition("=")[2] for key in keys if key in texts}
        contender.choices = {
            key: flat[key] if isinstance(flat.get(key), int | float) else text
            for key, text in values.items()
        }
        words = [given] * bool(given) + [f"{k}={text}" for k, text in values.items() if k != by]
        contender.label = " ".join(words) or _plain_label(contender, by)
        contender.name = contender.label + (f" {by}={values[by]}" if by in values else "")


def _plain_label(contender: Contender, by: str | None) -> str:
    group = "model" if by == "filter" else "filter"
    return f"{group}={contender.cell.names[group]}"
