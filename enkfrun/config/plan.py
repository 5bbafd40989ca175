"""Expand typed overrides into the distinct, valid cells that they ask for."""

import itertools
import math
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from enkfrun.config import tuned
from enkfrun.config.cell import Cell
from enkfrun.config.checks import check, note_surprises
from enkfrun.config.composer import Composed, Composer, open_composer
from enkfrun.config.fitting import fitted
from enkfrun.config.given import is_token
from enkfrun.config.hydras_keys import folder_in_yaml, require_heeded, with_hydra
from enkfrun.config.memory import Memory, memory_here, memory_of_task
from enkfrun.config.overrides import MOST_CELLS, Axis, Choice, key_of, parse_axis, too_many_cells
from enkfrun.config.own_files import main_file
from enkfrun.config.resolve import Resolver
from enkfrun.config.saved import Saved, saved_in
from enkfrun.inputs.code import blame_user_code
from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError, did_you_mean

_PER_SWEEP = ("output", "workers", "checkpoint_seconds", "hydra")


@dataclass
class Plan:
    is_sweep: bool
    hydra: DictConfig
    """The first cell's whole composition, with Hydra's own settings."""
    overrides: Sequence[str]
    cells: list[Cell] = field(default_factory=list)
    bytes_per_cell: float = 0

    @property
    def uses_submitit(self) -> bool:
        return "submitit" in self.hydra.hydra.launcher._target_

    @property
    def uses_slurm(self) -> bool:
        return "Slurm" in self.hydra.hydra.launcher._target_

    @cached_property
    def memory(self) -> Memory:
        """Of the place where the cells will run."""
        return memory_of_task(self.hydra.hydra.launcher) if self.uses_slurm else memory_here()


def make_plan(
    overrides: Sequence[str],
    is_sweep: bool = False,
    config_dir: str | Path | None = None,
    config_name: str | None = None,
    objects: dict[str, Any] | None = None,
    saved: Sequence[Saved] = (),
) -> Plan:
    """The overrides apply to each of the `saved` configs, or with none, to the YAML files."""
    folder = None if config_dir is None else Path(config_dir).expanduser().resolve()
    if (main := main_file(folder, config_name)) and (found := saved_in(main)):
        saved, config_name = [found], None
        folder = None if folder == main.parent and main.stem == "config" else folder
    folder = folder or next((each.config_dir for each in saved if each.config_dir), None)
    with open_composer(folder, config_name, overrides) as composer, blame_user_code():
        axes = _axes(overrides, composer)
        starts: Sequence[Saved | None] = saved or [None]
        first = _compose(composer, [axis.choices[0] for axis in axes.values()], starts[0]).whole
        # An experiment file may declare its own sweep, as Hydra allows.
        is_sweep = is_sweep or "MULTIRUN" in str(first.hydra.mode)
        if is_sweep and (declared := first.hydra.sweeper.get("params")):
            axes = _axes([f"{key}={value}" for key, value in declared.items()], composer) | axes
        for each in saved:
            each.require_no_functions(set(axes))
        plan = Plan(is_sweep, first, overrides)
        _check_mode(plan, axes)
        for given in (objects or {}).values() if is_sweep else ():
            given.require_portable()
        _add_cells(plan, list(axes.values()), composer, starts, objects or {})
    return plan


def _check_mode(plan: Plan, axes: dict[str, Axis]) -> None:
    for key in (key for key, axis in axes.items() if axis.is_swept and not plan.is_sweep):
        raise InputError(
            f"{key} has several values. Add -m to sweep over them (in Python, use enkfrun.sweep), "
            f"or quote a value with a comma twice: \"{key}='a,b'\""
        )
    if not plan.uses_submitit and "BasicLauncher" not in plan.hydra.hydra.launcher._target_:
        raise InputError("hydra/launcher may only be a submitit one. Local sweeps use workers=N.")
    if plan.uses_submitit and not plan.is_sweep:
        raise InputError("hydra/launcher only launches sweeps. Add -m.")
    if plan.uses_submitit and "workers" in axes:
        raise InputError("workers does not apply on Slurm. Use hydra.launcher.array_parallelism.")
    if "hydra.launcher.submitit_folder" in axes:
        raise InputError("hydra.launcher.submitit_folder is always OUTPUT/.submitit. Remove it.")
    if plan.uses_slurm and not shutil.which("sbatch"):
        raise InputError("hydra/launcher=submitit_slurm needs Slurm's sbatch on the PATH.")


def _axes(overrides: Sequence[str], composer: Composer) -> dict[str, Axis]:
    axes: dict[str, Axis] = {}
    for text in overrides:
        axis = parse_axis(text, composer.loader)
        if axis.key in axes and axes[axis.key] != axis:
            progress.notice(f"{axis.key} is given twice; the last, {text}, counts.")
        require_heeded(axis.key)
        if axis.is_swept and axis.key.startswith(_PER_SWEEP):
            raise InputError(f"{axis.key} holds for a whole sweep. Give it one value.")
        axes[axis.key] = axis
    return axes


@dataclass(frozen=True)
class _Branch:
    """The cells of one choice of options."""

    options: Sequence[Choice]
    composed: Composed
    resolver: Resolver
    config_dir: Path | None
    saved: Saved | None
    measured: Sequence[Choice] = ()
    """The values that tuned=true brings. They count as defaults, and not as typed."""

    @cached_property
    def hydra_yaml(self) -> str:
        return self.composed.hydra_yaml()


def _compose(composer: Composer, choices: Sequence[Choice], saved: Saved | None) -> Composed:
    texts = [composer.spelled_for_hydra(c) for c in choices if composer.is_for_hydra(c.key)]
    return saved.composed(composer, texts) if saved else composer.compose(tuple(texts))


def _branch(
    composer: Composer, options: Sequence[Choice], typed: set[str], saved: Saved | None
) -> _Branch:
    composed, config_dir = _compose(composer, options, saved), composer.config_dir

    @cache
    def section_of(group: str, choice: Choice) -> dict[str, Any]:
        """Return another option of a group, as it would be with this branch's model."""
        if not is_token(choice.value) and choice.value not in (known := composer.options(group)):
            near = did_you_mean(str(choice.value), known)
            raise InputError(
                f"{choice.text} is not an option.{near} Use one of {', '.join(known)}."
            )
        model = [c for c in options if c.key in ("model", "experiment") and group != "model"]
        own = Choice(group, choice.value, f"{group}={choice.value}")
        return _compose(composer, [*model, own], None).config[group]

    resolver = Resolver(composed.config, composed.names, typed, config_dir, section_of)
    if resolver.localizes or composed.names["localization"] == "none" or "localization" in typed:
        return _Branch(options, composed, resolver, config_dir, saved)
    # A user's own filter need not know that it should turn off the model's taper.
    progress.notice(f"filter={composed.names['filter']} cannot localize, so localization=none.")
    untapered = Choice("localization", "none", "localization=none")
    return replace(_branch(composer, [*options, untapered], typed, saved), options=options)


def _tuned_branch(
    composer: Composer, options: Sequence[Choice], typed: set[str], saved: Saved | None
) -> _Branch:
    """With the measured settings, if tuned=true asks for them."""
    branch = _branch(composer, options, typed, saved)
    names, config = branch.composed.names, branch.composed.config
    wish = next((c.value for c in options if c.key == "tuned"), config.get("tuned", False))
    if composer.is_for_hydra("tuned") or (saved and not typed & {"tuned", "model", "filter"}):
        return branch
    if wish is not True:
        return replace(branch, measured=[Choice("tuned", wish, "")])

    def with_options(more: Sequence[Choice]) -> _Branch:
        return _branch(composer, [*options, *more], typed, saved)

    def is_allowed(option: Choice) -> bool:
        own = [key for key in typed if key.startswith(f"{option.key}.")]
        return not own or all(map(with_options([option]).resolver.applies, own))

    earlier = set(map(key_of, saved.overrides_kept(names, options))) if saved else set()
    more, values = tuned.choices(names, config, typed | earlier, is_allowed)
    return replace(with_options(more), options=options, measured=values)


def _add_cells(
    plan: Plan,
    axes: list[Axis],
    composer: Composer,
    starts: Sequence[Saved | None],
    objects: dict[str, Any],
) -> None:
    total = len(starts) * math.prod(len(axis.choices) for axis in axes)
    if total > MOST_CELLS:
        raise too_many_cells("This sweep")
    group_axes = [axis for axis in axes if composer.is_for_hydra(axis.key) or axis.key == "tuned"]
    value_axes = [axis for axis in axes if axis not in group_axes]

    branches = []
    for saved, options in itertools.product(starts, _product(group_axes)):
        progress.update("Checking", 0, total)
        branches.append(_tuned_branch(composer, options, {axis.key for axis in axes}, saved))
    for axis in value_axes:
        if not any(branch.resolver.applies(axis.key) for branch in branches):
            raise branches[0].resolver.why_not(axis.key)

    cells: dict[str, Cell] = {}
    asked, folder = 0, folder_in_yaml(plan.hydra, plan.is_sweep)
    swept = {axis.key for axis in axes if axis.is_swept}
    for branch in branches:
        applying = [axis for axis in value_axes if branch.resolver.applies(axis.key)]
        for axis in value_axes:
            if axis not in applying:
                where = " ".join(c.text for c in branch.options if c.key in swept) or "some cells"
                outcome = "its cells collapse into one" if axis.is_swept else "it is left out there"
                progress.notice(f"{axis.key} does not apply to {where}; {outcome}.")
        for values in _product(applying):
            cell, typed = _cell(branch, values, axes, folder, objects)
            experiment = cell.build()
            plan.bytes_per_cell = max(plan.bytes_per_cell, check(experiment, plan.memory))
            note_surprises(experiment, typed)
            cells.setdefault(cell.key, cell)
            asked += 1
            progress.update("Checking", asked, total)
    progress.update("Checking", total, total)
    if asked > len(cells):
        progress.notice(
            f"{asked - len(cells)} cells would give the same numbers as another, and run once."
        )
    plan.cells = list(cells.values())


def _cell(
    branch: _Branch,
    values: Sequence[Choice],
    axes: list[Axis],
    folder: str | None,
    objects: dict[str, Any],
) -> tuple[Cell, set[str]]:
    """And the keys that were typed for it, now or when it was saved."""
    composed, saved, choices = branch.composed, branch.saved, (*branch.options, *values)
    chosen = {choice.key: choice.text for choice in choices}
    earlier = saved.overrides_kept(composed.names, choices) if saved else []
    texts = (*earlier, *(chosen[axis.key] for axis in axes if axis.key in chosen))
    typed = {*map(key_of, earlier), *(axis.key for axis in axes)}
    if folder and "output" not in typed and not composed.config.get("output"):
        values = [*values, Choice("output", folder, "")]
    config = branch.resolver.resolve(
        [*branch.measured, *values], lambda c: with_hydra(c, composed.whole, texts)
    )
    cell = Cell(config, composed.names, texts, branch.hydra_yaml, branch.config_dir, objects)
    if saved:
        saved.note_changes(cell, all(key.startswith(_PER_SWEEP) for key in chosen))
    return fitted(cell, typed), typed


def _product(axes: list[Axis]) -> Iterator[tuple[Choice, ...]]:
    return itertools.product(*(axis.choices for axis in axes))
