"""Read a file of observations without the config layer."""

from pathlib import Path

import numpy as np

from enkfrun.inputs.files import TableFile
from enkfrun.inputs.observations.read import read_observations
from enkfrun.inputs.observations.reading import Observable, Reading
from enkfrun.inputs.times import Timing

ANIMALS = ("hare", "lynx")


def read(content, model=1, *, dt=1, start=None, unit=None, **settings):
    """`content` is text, bytes or a function that saves a file; `model` is a size or names."""
    path = Path("data").absolute()
    if callable(content):
        content(path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    observable = Observable(model) if isinstance(model, int) else Observable(len(model), model)
    keys = {key: as_lists(settings.pop(key)) for key in settings.keys() - set(Reading._fields)}
    file = TableFile(path=str(path), **keys)
    return read_observations(file, Reading(observable, Timing(dt, start, unit), **settings))


def as_lists(value):
    if isinstance(value, dict):
        return {key: as_lists(each) for key, each in value.items()}
    return list(value) if isinstance(value, tuple) else value


def listed(rows):
    """(step, variable, value) of each observation, and its variance if it has one."""
    every = zip(rows.step, rows.variable, rows.value, rows.variance.round(9), strict=True)
    return [each[:3] if np.isnan(each[3]) else each for each in every]


def said(rows):
    return " ".join([rows.account or "", *rows.notices]).strip()
