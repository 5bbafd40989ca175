"""How a built-in component lets compiled code do its work. No component has to."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Kernel(NamedTuple):
    """A compiled function, and the last of its arguments, which stay the same in every cycle.

    A model's `as_kernel()` returns one that is called as function(states, steps, *arguments).

    A filter's `as_kernel(sites, ensemble)` returns one that is called as function(ensemble,
    predicted, values, variances, *arguments), or None if it has none for its settings. The function
    returns False if a case is too hard for it, and that cycle is then done again in Python.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
