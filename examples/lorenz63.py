"""The three-variable model of Lorenz (1963), as a plain NumPy function.

enkfrun model=custom model.step=examples/lorenz63.py:step 'model.initial=[1,1,20]' \
    model.dt=0.01 observations.every=25
"""

import numpy as np


def tendency(states):
    x, y, z = states.T
    return np.column_stack([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])


def step(states, dt):
    """One Runge–Kutta step of a (members, variables) array."""
    k1 = tendency(states)
    k2 = tendency(states + dt / 2 * k1)
    k3 = tendency(states + dt / 2 * k2)
    k4 = tendency(states + dt * k3)
    return states + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
