"""Learn a model from a run's analyses, and let a filter follow the true system with it."""

from dataclasses import dataclass

import numpy as np

import enkfrun


def features(states):
    """For each variable: 1, its neighbours' values, and their products."""
    near = [np.ones_like(states), *(np.roll(states, shift, axis=1) for shift in range(-3, 4))]
    return np.stack([a * b for n, a in enumerate(near) for b in near[n:]], axis=-1)


@dataclass
class Surrogate(enkfrun.Model):
    """One quadratic rule for all the points of a ring."""

    weights: np.ndarray

    size, dt, geometry = 40, 0.05, enkfrun.Geometry(np.arange(40), periods=(40,))

    def advance(self, states, steps):
        for _ in range(steps):
            states += features(states) @ self.weights

    def sample(self, count, rng):
        return rng.normal(2, 3, (count, self.size))


teacher = enkfrun.run(cycles=500, spinup=0, members=20, save={"states": "mean"})
analyses = np.stack(teacher.table("states").query("stage == 'analysis' and cycle >= 50")["state"])
inputs, changes = features(analyses[:-1]), np.diff(analyses, axis=0)
weights = np.linalg.lstsq(inputs.reshape(changes.size, -1), changes.ravel())[0]

result = enkfrun.run(
    "truth.model=l96",
    "initial.spread=1",
    "localization=gaspari_cohn",
    "localization.length=16",
    "inflation.r=1.1",
    model=Surrogate(weights),
    members=20,
    cycles=500,
    seed=1,
)
print(result.summary[["rmse", "spread", "status"]])
