"""`enkfrun.analyse` of a Dataset or of files, whose keys are given as Python's keywords."""

import os
import tempfile
from numbers import Real
from pathlib import Path
from typing import Any

from enkfrun.analysis.datasets import analyse_dataset
from enkfrun.analysis.files import analyse_files
from enkfrun.analysis.request import read_request
from enkfrun.config.objects import as_overrides
from enkfrun.grids.datasets import opened
from enkfrun.inputs.files import PYTHON_TABLES
from enkfrun.interfaces.errors import InputError

_KEYS = {
    **{key: f"localization.{key}" for key in ("length", "vertical_length", "by_field")},
    **{key: f"observations.{key}" for key in ("gross_error", "withhold", "merge", "columns")},
    "values": "observations.path",
    **dict.fromkeys(("variance", "variances"), "observations.variance"),
}
"""The short keywords, and the keys that they stand for."""


def analyse_fields(prior: Any, keywords: dict[str, Any]) -> Any:
    """Return the analysis of a Dataset, or the folder that holds the analysis of files."""
    settings = {_KEYS.get(key, key): value for key, value in keywords.items() if value is not None}
    for key in settings.keys() & {"observed", "predicted", "coordinates", "period", "levels"}:
        raise InputError(f"{key} is for bare arrays. Fields bring their own positions.")
    if isinstance(settings.get("inflation"), Real):
        settings["inflation.r"] = settings.pop("inflation")
    is_dataset = hasattr(prior, "data_vars")
    background = settings.pop("background", None) if is_dataset else None
    if isinstance(background, str | os.PathLike):
        with opened(background) as data:
            background = data.compute()
    with tempfile.TemporaryDirectory() as scratch:
        request = read_request(as_overrides(settings, [], Path(scratch, PYTHON_TABLES))[0])
        if is_dataset:
            return analyse_dataset(prior, request, background)
        return analyse_files(prior if isinstance(prior, list | tuple) else [prior], request).folder
