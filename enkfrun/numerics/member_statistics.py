"""How the members of a small ensemble compare with a value, for many values at once."""

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.numerics.jit import kernel

MOST_MEMBERS = 100
"""The work grows as their square, so with more it is quicker to sort them."""
_COLUMNS_AT_ONCE = 256


@kernel
def compare_members(states: States, values: Array) -> Array:
    """Return four rows: the mean, the spread, the CRPS and the share below the value."""
    members, out = len(states), np.zeros((4, len(values)))
    for first in range(0, len(values), _COLUMNS_AT_ONCE):
        part = slice(first, first + _COLUMNS_AT_ONCE)
        y, mean, spread = values[part], out[0][part], out[1][part]
        crps, below = out[2][part], out[3][part]
        for member in range(members):
            x = states[member][part]
            for j in range(len(y)):
                mean[j] += x[j]
                crps[j] += abs(x[j] - y[j]) * members
                below[j] += x[j] < y[j]
            for other in range(member):
                z = states[other][part]
                for j in range(len(y)):
                    crps[j] -= abs(x[j] - z[j])
                    spread[j] += (x[j] - z[j]) ** 2
        for j in range(len(y)):
            mean[j], below[j], crps[j] = mean[j] / members, below[j] / members, crps[j] / members**2
            spread[j] = np.sqrt(spread[j] / (members * (members - 1)))
    return out
