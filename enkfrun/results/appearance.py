"""How a stored run's model looks."""

import math
from typing import Any

from enkfrun.interfaces.appearance import Appearance

_POINTS_OF_QG = 129


def stored_appearance(entries: dict[str, Any]) -> Appearance:
    if "appearance" in entries:
        stored: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value
            for key, value in entries["appearance"].items()
        }
        return Appearance(**stored)
    if "model" not in entries["options"]:  # An analysis of restart files has none.
        return Appearance()
    return _of_first_release(entries["options"]["model"], entries["config"]["model"])


def _of_first_release(model: str, settings: dict[str, Any]) -> Appearance:
    """Release 0.1.0 stored none."""
    if model == "qg":
        return Appearance((_POINTS_OF_QG,) * 2, unit="ψ", axes=("x", "y"), extent=(0, 1, 0, 1))
    if model == "gcm":
        rows = 8 * math.ceil((3 * settings["truncation"] + 1) / 32)
        axes = "longitude (°E)", "latitude (°N)"
        return Appearance((rows, 4 * rows), (), "θ, K", "days", "km", axes, (0, 360, 0, 90))
    if model in ("l96", "la"):
        return Appearance(
            (settings["size"],), time_unit="steps" if model == "la" else Appearance.time_unit
        )
    return Appearance()
