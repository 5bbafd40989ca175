"""Phosphate in a shallow lake. The bed releases it, the water mixes it, and algae take it up."""

import numpy as np

MIXING = 0.2  # the share of the difference between two neighbouring cells that evens out in a day
UPTAKE = 0.05  # the share of the phosphate that algae take up in a day


def step(state, dt, release):
    phosphate = state["phosphate"]  # (members, y, x), with NaN on land
    change = release - UPTAKE * phosphate
    for axis in (1, 2):
        for shift in (-1, 1):
            # A difference with land is NaN, which becomes 0: nothing crosses the shore.
            change += MIXING * np.nan_to_num(np.roll(phosphate, shift, axis) - phosphate)
    return {"phosphate": phosphate + dt * change}
