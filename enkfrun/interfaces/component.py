"""What every model, network, filter, localization and inflation has in common."""

import inspect
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from numpy.random import Generator

LARGEST_DENSE_STATE = 2000
"""The most variables for which a method may form a state × state matrix."""


@dataclass(kw_only=True)
class Context:
    """What any component may use. Each kind has a subclass that adds what it may use besides."""

    option: str
    """The component as the user would type it, such as filter=etkf."""
    realization: int
    notices: set[str]
    """What the user should know about this run's numbers; it goes into the summary."""


class Need(NamedTuple):
    """One of the classes in abilities.py, and what to type for a model that has it."""

    ability: type
    offered_by: str


KindOfSetup = TypeVar("KindOfSetup", bound=Context)


class Component(Generic[KindOfSetup]):
    """A class whose constructor arguments are the keys of its YAML file.

    Each realization builds its components anew, so they may keep state in attributes. What a
    component pairs with is declared in class attributes, which experiment/pairings.py checks.
    Those have long names, so that they stay out of the way of a user's settings and attributes.
    """

    setup: KindOfSetup
    rng: Generator

    needs_of_model: ClassVar[tuple[Need, ...]] = ()
    forms_state_matrix: ClassVar[bool] = False
    """If so, it takes at most LARGEST_DENSE_STATE variables."""
    for_large_states: ClassVar[str] = "filter=ensrf or letkf"

    @property
    def numerics_revision(self) -> int:
        """Raised whenever the same settings give other numbers, so that stored runs go stale."""
        return 1

    @property
    def idle_keys(self) -> tuple[str, ...]:
        """Keys that do nothing as it is set: its own, or dotted ones. Typing one earns a notice."""
        return ()

    def check(self, setup: KindOfSetup) -> None:
        """Raise InputError if the settings cannot work. Must be quick."""

    def bytes_needed(self, setup: KindOfSetup) -> float:
        """Return the memory that it needs beyond a few copies of the ensemble."""
        return 0

    def start(self) -> None:
        """Prepare for a realization. `self.setup` and this component's own `self.rng` are set."""


def declared(component: Component[Any], name: str) -> Any:
    """Return what the component's class defines under a name, or None if the name is a setting."""
    cls = type(component)
    is_defined = hasattr(cls, name) and name not in inspect.signature(cls).parameters
    return getattr(component, name) if is_defined else None


def is_built_in(thing: Any) -> bool:
    """Whether a class, an instance or a method is defined by enkfrun, and not by a user."""
    return str(getattr(thing, "__module__", None)).startswith("enkfrun.")
