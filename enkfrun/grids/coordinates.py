"""Find an array's grid from the CF attributes of its coordinates, or else from their names."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from enkfrun.grids.datasets import packing_of, values_of
from enkfrun.grids.packing import PACKING_ATTRIBUTES
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.grid import Coordinate, Grid

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_USUAL_NAMES = {
    "latitude": "(nav_|x|geo)?lat(itude)?s?",
    "longitude": "(nav_|x|geo)?(lon|long|longitude)s?",
    "vertical": "z|depth[tuvw]?|height|altitude|[pm]?lev(el)?s?|nav_lev|layers?|pressure",
    "time": "time(_counter)?|dates?",
    "x": "x|easting",
    "y": "y|northing",
}
_CF_KEYS = {"latitude": "latitude", "longitude": "longitude", "vertical": "vertical"}
_CF_KEYS |= {"Z": "vertical", "T": "time", "X": "x", "Y": "y"}
_PRESSURE_UNITS = ("pa", "hpa", "kpa", "mb", "mbar", "millibar", "millibars", "bar", "dbar")
_HOW_TO_MARK = (
    "Mark them with attributes: units=degrees_north and units=degrees_east on the sphere, "
    "axis=X and axis=Y on a plane, and axis=Z for the vertical."
)


class Grids:
    """The grids of a Dataset's arrays. Arrays with the same coordinates share one `Grid`."""

    def __init__(self, data: "Dataset", title: str, fields: Collection[str] = ()) -> None:
        """`fields` are arrays that are known not to be coordinates."""
        self.title = title
        self.kinds = _kinds(data)
        # Many models write their positions as ordinary arrays.
        places = [
            name
            for name in map(str, data.data_vars)
            if self.kinds.get(name) in ("latitude", "longitude", "x", "y") and name not in fields
        ]
        self.data = data.set_coords(places) if len(places) > 1 else data
        self._known: dict[Any, Grid] = {}

    def of(self, name: str, without: str | None = None) -> Grid:
        """Return the grid of an array, less the dimension `without`, which counts members."""
        array = self.data[name]
        listed = str(array.encoding.get("coordinates") or array.attrs.get("coordinates", ""))
        sizes = {str(dim): size for dim, size in array.sizes.items() if dim != without}
        if (key := (tuple(sizes), listed)) not in self._known:
            coordinates = [
                _coordinate(each, self.kinds.get(str(label), ""))
                for label, each in array.coords.items()
                if without not in each.dims
            ]
            coordinates += [
                Coordinate.axis(dim, np.arange(size), _kind_by_name(dim))
                for dim, size in sizes.items()
                if dim not in array.coords
            ]
            try:
                self._known[key] = _grid(sizes, coordinates, listed.split(), array.coords)
            except InputError as error:
                raise InputError(f"{name} in {self.title}: {error}") from None
        return self._known[key]


def _kinds(data: "Dataset") -> dict[str, str]:
    """Say which of the keys of `_USUAL_NAMES` each variable is, if any."""
    import cf_xarray  # noqa: F401

    everything = data.set_coords(list(data.data_vars)).cf
    by_cf = everything.coordinates | everything.axes
    kinds = {str(name): _kind_by_name(str(name)) for name in data.variables}
    for name, variable in data.variables.items():
        units = str(variable.attrs.get("units", "")).lower()
        if " since " in units or variable.dtype.kind == "M":
            kinds[str(name)] = "time"
        elif units in _PRESSURE_UNITS and name in data.dims:
            kinds[str(name)] = "vertical"
    for key, kind in reversed(_CF_KEYS.items()):
        for name in by_cf.get(key, ()):
            # A variable named lon with axis=X is a longitude.
            if not (kind in "xy" and kinds[name] in ("latitude", "longitude")):
                kinds[name] = kind
    return kinds


def _kind_by_name(name: str) -> str:
    return next((k for k, names in _USUAL_NAMES.items() if re.fullmatch(names, name, re.I)), "")


def _coordinate(array: "DataArray", kind: str) -> Coordinate:
    array = array.squeeze() if array.ndim > 1 else array
    values = array.to_numpy()
    if values.dtype.kind == "f" or (values.dtype.kind in "iu" and packing_of(array).is_scaled):
        values = values_of(array)
    elif values.dtype.kind not in "iu" and kind != "time":
        kind = ""
    attributes = {key: v for key, v in array.attrs.items() if key not in PACKING_ATTRIBUTES}
    return Coordinate(str(array.name), tuple(map(str, array.dims)), values, attributes, kind)


def _grid(
    sizes: dict[str, int], coordinates: list[Coordinate], listed: list[str], stated: Collection[Any]
) -> Grid:
    """`listed` are named by the array's `coordinates` attribute, and `stated` are in the file."""

    def one(kind: str, among: list[Coordinate]) -> Coordinate | None:
        found = [each for each in among if each.role == kind]
        found = [each for each in found if each.name in stated] or found
        found = [each for each in found if each.dims] or found
        if len(found) > 1:
            found = [each for each in found if each.name in listed] or found
        if len(found) > 1 and kind == "vertical":
            found = [each for each in found if each.dims == (each.name,)] or found
            found = found if found[0].dims else []
        if len(found) > 1:
            raise InputError(
                f"{' and '.join(each.name for each in found)} could each be its {kind} coordinate. "
                "Name only the right one in the array's `coordinates` attribute."
            )
        return found[0] if found else None

    axes = {each.name: each for each in coordinates if each.dims == (each.name,)}
    for axis in axes.values():
        if axis.role == "time" and sizes[axis.name] > 1:
            raise InputError(f"it has {sizes[axis.name]} times along {axis.name}. Select one.")
    vertical = one("vertical", [each for each in coordinates if len(each.dims) <= 1])
    sphere = [
        found
        for kind in ("latitude", "longitude")
        if (found := one(kind, [each for each in coordinates if each.name in stated]))
    ]
    horizontal = sphere
    if not any(each.dims for each in sphere):
        horizontal = [found for kind in "xy" if (found := one(kind, coordinates))]
        if len(horizontal) < 2:  # A grid of indices whose dimensions are named lat and lon.
            horizontal += [replace(axes[k], role="") for k in axes if _is_place(axes[k], stated)]
    if vertical and any(set(vertical.dims) & set(each.dims) for each in horizontal):
        vertical = None  # The heights of a list of points are no axis.
    taken = {dim for each in (*horizontal, vertical) if each for dim in each.dims}
    others = [axes[dim] for dim, size in sizes.items() if size > 1 and dim not in taken]
    unknown = [each for each in others if each.values.dtype.kind in "fiu"]
    if len(horizontal) < 2 and unknown:
        _require_plane(horizontal + unknown, has_known=bool(horizontal), among=coordinates)
        horizontal = sorted(unknown, key=lambda each: each.name)
        others = [each for each in others if each not in unknown]
    horizontal = _completed(horizontal or sphere)
    labels = [each for each in coordinates if each not in (*horizontal, vertical)]
    return Grid(
        tuple(sizes),
        tuple(sizes.values()),
        tuple(horizontal),
        vertical and _checked(replace(vertical, role=_vertical_role(vertical))),
        tuple(map(_numbered, others)),
        tuple(
            each
            for each in labels
            if each.name in stated and each.role != "time" and each.name not in _names(horizontal)
        ),
    )


def _names(coordinates: list[Coordinate]) -> list[str]:
    return [each.name for each in coordinates]


def _is_place(axis: Coordinate, stated: Collection[Any]) -> bool:
    return axis.role in ("latitude", "longitude") and axis.name not in stated


def _require_plane(axes: list[Coordinate], has_known: bool, among: list[Coordinate]) -> None:
    """One or two dimensions that say nothing of themselves are a line or a plane."""
    angles = [each for each in among if re.fullmatch("degrees?|deg|radians?", _units(each))]
    if has_known or len(axes) > 2 or angles:
        names = ", ".join(dict.fromkeys(_names(angles or axes)))
        raise InputError(f"it is not clear which coordinate is which among {names}. {_HOW_TO_MARK}")


def _units(coordinate: Coordinate) -> str:
    return str(coordinate.attributes.get("units", "")).lower()


def _completed(horizontal: list[Coordinate]) -> list[Coordinate]:
    """Check the horizontal coordinates. A lone latitude or longitude gets a partner at 0°."""
    roles = {each.role: each for each in horizontal}
    if roles.keys() & {"latitude", "longitude"}:
        horizontal = [
            roles.get(role, Coordinate(role, (), np.array(0.0), role=role))
            for role in ("latitude", "longitude")
        ]
        for each in horizontal:
            limit = 90.001 if each.role == "latitude" else 720
            if not re.match("deg|$", _units(each)) or (np.abs(each.values) > limit).any():
                raise InputError(f"{each.name} is not a {each.role} in degrees. {_HOW_TO_MARK}")
    elif len({_units(each)[:1] for each in horizontal} - {""}) > 1:
        given = " and ".join(f"{each.name} is in {_units(each)}" for each in horizontal)
        raise InputError(f"{given}. Distances need both in one unit.")
    is_mesh = len(horizontal) == 2 and horizontal[0].dims == horizontal[1].dims
    return horizontal if is_mesh else [_checked(_with_period(each)) for each in horizontal]


def _with_period(axis: Coordinate) -> Coordinate:
    """An axis of a plane wraps if it has a number as its `modulo` attribute, as in COARDS files."""
    period = axis.attributes.get("modulo")
    is_number = isinstance(period, int | float | np.number) and axis.role != "longitude"
    return replace(axis, period=float(period)) if is_number else axis  # type: ignore[arg-type]


def _checked(axis: Coordinate) -> Coordinate:
    if len(axis.dims) == 1:
        values = np.unwrap(axis.values, period=360) if axis.role == "longitude" else axis.values
        if not np.isfinite(values).all() or len(np.unique(values)) < len(values):
            raise InputError(f"its axis {axis.name} has a missing or repeated value. Correct it.")
    return axis


def _numbered(axis: Coordinate) -> Coordinate:
    if axis.values.dtype.kind in "fiu":
        return _checked(replace(axis, role=""))
    return Coordinate.axis(axis.name, np.arange(len(axis.values)))


def _vertical_role(axis: Coordinate) -> str:
    called = f"{axis.name} {axis.attributes.get('standard_name', '')}".lower()
    if _units(axis) in _PRESSURE_UNITS or re.search("pressure$|^plev|^pressure", called):
        return "pressure"
    is_length = re.fullmatch(r"[ck]?m|(centi|kilo)?met(er|re)s?|ft|feet", _units(axis))
    positive = str(axis.attributes.get("positive", "")).lower()
    if positive != "up" and ("depth" in called or (is_length and positive == "down")):
        return "depth"
    return "height" if is_length or re.search("height|altitude", called) else "level"
