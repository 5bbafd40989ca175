"""Maps of fields, drawn with matplotlib."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import FigureBase

from enkfrun.interfaces.errors import InputError
from enkfrun.plots.atlas import MASK_COLOUR, Atlas, Choice, Map, Sheet
from enkfrun.plots.style import COLOURS, WIDTH, Row
from enkfrun.results.reader import Result
from enkfrun.results.stored_fields import has_fields

_MARKS = {"used": "o", "withheld": "^", "rejected": "x"}
_SIGNS = {"used": "• observed", "withheld": "△ withheld", "rejected": "× rejected"}
_MOST_FIELDS = 5


def require_fields(result: Result, choice: Choice) -> None:
    """Refuse a choice among maps where there are none."""
    given = [f"--{name}" for name, value in choice._asdict().items() if value is not None]
    if given and result.is_sweep:
        raise InputError(f"{given[0]} needs a single run. Give the folder of one of the cells.")
    if given and not has_fields(result):
        raise InputError(
            f"{given[0]} chooses among maps, and this run saved no fields. "
            "A model on a grid saves them with save.fields=true."
        )


def sheets_of(atlas: Atlas, choice: Choice) -> list[Sheet]:
    """Cut the chosen field, or each of the first few, at the chosen level."""
    names = atlas.names(choice.field)
    if choice.level is not None:
        if not (layered := [name for name in names if len(atlas.levels(name))]):
            raise InputError(f"There are no levels to choose in {', '.join(names)}.")
        names = layered
    return [atlas.sheet(name, choice.level) for name in names]


def map_rows(atlas: Atlas, choice: Choice) -> list[Row]:
    """Give each field a row of maps."""
    if not len(atlas.stored.times):
        return []
    frame, sheets = atlas.frame(choice.time, choice.stage), sheets_of(atlas, choice)
    rows = []
    for sheet in sheets[:_MOST_FIELDS]:
        maps, title = atlas.maps(sheet, [frame]), f"{sheet.title}: {atlas.caption(frame)}"
        if sheet is sheets[0] and len(sheets) > _MOST_FIELDS:
            title += f". These are {_MOST_FIELDS} of {len(sheets)} fields; --field chooses one."
        rows.append(Row(height_of(maps), partial(draw_maps, maps=maps, title=title)))
    return rows


def _columns(maps: list[Map]) -> int:
    return len(maps) if maps[0].canvas.shape < 1.4 or len(maps) == 3 else min(len(maps), 2)


def height_of(maps: list[Map]) -> float:
    columns = _columns(maps)
    each = min((WIDTH / columns - 1) / maps[0].canvas.shape, 3.5)
    return 0.75 + math.ceil(len(maps) / columns) * (each + 0.45)


def draw_maps(place: FigureBase, maps: list[Map], title: str) -> Callable[[int, str], None]:
    """Draw the first frame. Returns a function that shows another frame, under another title."""
    columns = _columns(maps)
    is_line = len(maps[0].canvas.axes) == 1
    axes: Any = place.subplots(
        math.ceil(len(maps) / columns), columns, squeeze=False, sharex=True, sharey=not is_line
    )
    updates = [draw_map(axis, each) for axis, each in zip(axes.flat, maps, strict=True)]
    for axis in axes[:-1].flat:
        axis.set_xlabel("")
    for axis in axes[:, 1:].flat:
        axis.set_ylabel("")
    heading = place.suptitle(title, x=0.01, ha="left", size=11, weight="bold", parse_math=False)

    def show(frame: int, title: str) -> None:
        heading.set_text(title)
        for update in updates:
            update(frame)

    return show


def draw_map(axis: Any, view: Map) -> Callable[[int], None]:
    """Draw the first frame of one map. Returns a function that shows another frame."""
    canvas, (palette, low, high) = view.canvas, view.colours
    image = canvas.image(view.values[0])
    if image.ndim == 1:
        (line,) = axis.plot(canvas.centres[0], image, color=COLOURS[0])
        margin = (high - low) / 20
        fill, _ = line.set_ydata, axis.set_ylim(low - margin, high + margin)
    else:
        mesh = axis.pcolormesh(
            *canvas.edges, image, cmap=palette, vmin=low, vmax=high, rasterized=True
        )
        bar = axis.figure.colorbar(mesh, cax=axis.inset_axes((1.03, 0, 0.045 / canvas.shape, 1)))
        bar.ax.tick_params(labelsize=8)
        axis.set(ylim=canvas.limits[1], facecolor=MASK_COLOUR, box_aspect=1 / canvas.shape)
        fill = mesh.set_array
    axis.set_xlim(canvas.limits[0])
    for label, text in zip((axis.set_xlabel, axis.set_ylabel), canvas.labels, strict=False):
        label(text, size=9, parse_math=False)
    axis.tick_params(labelsize=8)
    axis.set_title(titled(view), size=10)
    marks = _marks(axis, view)

    def show(frame: int) -> None:
        fill(canvas.image(view.values[frame]))
        for status, dots in marks.items():
            dots.set_data(*site_positions(view, frame, status))

    show(0)
    return show


def statuses(view: Map) -> list[str]:
    """List the kinds of observation that any frame has."""
    return [each for each in _MARKS if any((t["status"] == each).any() for t in view.sites)]


def titled(view: Map) -> str:
    """Return a map's title, with the meaning of its marks."""
    signs = ", ".join(_SIGNS[status] for status in statuses(view))
    return f"{view.title} ({signs})" if signs else view.title


def site_positions(view: Map, frame: int, status: str) -> tuple[Any, Any]:
    """On a line, observations are marked on the axis. In a section, they are along its top."""
    sites = view.sites[frame]
    sites = sites[sites["status"] == status]
    if 1 in sites:
        return sites[0].to_numpy(), sites[1].to_numpy()
    edge = view.colours.low if len(view.canvas.axes) == 1 else view.canvas.limits[1][1]
    return sites[0].to_numpy(), np.full(len(sites), edge)


def site_size(view: Map) -> float:
    """Return the width of a mark in points. Many marks are small, so that the map still shows."""
    return float(np.clip(25 / math.sqrt(max(map(len, view.sites))), 1, 4))


def _marks(axis: Any, view: Map) -> dict[str, Any]:
    marks = {}
    for status in statuses(view):
        style: dict[str, Any] = {"ms": site_size(view) * (1 if status == "used" else 1.4)}
        style |= {"mfc": "k", "mew": 0} if status == "used" else {"mfc": "w", "mew": 0.7}
        (marks[status],) = axis.plot([], [], f"k{_MARKS[status]}", label=status, **style)
    return marks
