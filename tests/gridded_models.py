"""Small models on grids, as Datasets."""

import numpy as np
import xarray as xr

import enkfrun

X, Y = np.arange(6) * 10.0, np.arange(4) * 10.0


def plane(masked=((2, 1), (5, 3)), **fields):
    """Fields of (x, y), each constant or given whole, with some cells masked."""
    arrays = {}
    for name, value in (fields or {"h": 0}).items():
        array = np.zeros((len(X), len(Y))) + value
        for cell in masked:
            array[cell] = np.nan
        arrays[name] = ("x", "y"), array, {"units": "m"}
    return xr.Dataset(arrays, {"x": ("x", X, {"units": "km"}), "y": ("y", Y, {"units": "km"})})


def persist(state, dt):
    return state


def run(*overrides, how=enkfrun.run, settings=None, **model):
    model = {"step": persist, "dt": 1, "fields": plane()} | model
    model = {key: value for key, value in model.items() if value is not None}
    twin = [] if settings and "observations" in settings else ["spinup=0", "cycles=3"]
    return how("inflation=none", *twin, *overrides, model=model, **settings or {})
