"""A run's film as a GIF."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError
from enkfrun.plots.atlas import Atlas, Choice
from enkfrun.plots.film import LAYER_COLOURS, Curves, Layer, film_of
from enkfrun.plots.maps import draw_maps, height_of, sheets_of
from enkfrun.plots.style import WIDTH, panels
from enkfrun.results.commands import film_command
from enkfrun.results.format import replacing
from enkfrun.results.reader import Result
from enkfrun.results.stored_fields import has_fields

_MOST_CYCLES, _MILLISECONDS, _DPI = 30, 250, 80


class _Animation(NamedTuple):
    figure: Figure
    captions: list[str]
    show: Callable[[int, str], Any]
    """It takes the number of a frame, and its caption."""
    colours: int
    notes: list[str]


def write_gif(result: Result, path: Path, choice: Choice) -> None:
    if result.is_sweep:
        raise InputError("--animate needs a single run. Give the folder of one of the cells.")
    if choice.time is not None:
        raise InputError("--animate runs through the times. Leave out --time.")
    if not (has_fields(result) or result.has("states")):
        raise InputError(f"This run saved no states to animate. Run:\n  {film_command(result)}")
    film = _of_maps(Atlas(result), choice) if has_fields(result) else _of_curves(result)
    film.figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(film.figure)
    canvas.draw()
    film.figure.set_layout_engine("none")

    images: list[Image.Image] = []
    for number, caption in enumerate(film.captions):
        film.show(number, caption)
        canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        images.append(image.quantize(film.colours, Image.Quantize.FASTOCTREE))
        progress.update("Drawing", number + 1, len(film.captions))
    with replacing(path) as partial:
        images[0].save(
            partial, save_all=True, append_images=images[1:], duration=_MILLISECONDS, loop=0
        )
    if film.notes:
        progress.notice(" ".join(film.notes))


def _of_maps(atlas: Atlas, choice: Choice) -> _Animation:
    sheet, *others = sheets_of(atlas, choice)
    frames = atlas.frames(_MOST_CYCLES, choice.stage)
    maps = atlas.maps(sheet, frames)
    captions = [f"{sheet.title}: {atlas.caption(frame)}" for frame in frames]
    figure = Figure(figsize=(WIDTH, height_of(maps)), layout="constrained")
    notes = [f"It shows {sheet.name}; --field chooses another."] * bool(others)
    notes += atlas.left_out(frames)
    return _Animation(figure, captions, draw_maps(figure, maps, captions[0]), 255, notes)


def _of_curves(result: Result) -> _Animation:
    film = film_of(result, _MOST_CYCLES)
    count = len(film.views)
    figure, axes = panels(count, 1, (8, 2.2) if count > 1 else (6, 4.4), sharex=True)
    updates = [_curves(axis, view) for axis, view in zip(axes, film.views, strict=True)]
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=5, frameon=False)
    title = figure.suptitle(film.captions[0], x=0.02, ha="left", size=11)

    def show(number: int, caption: str) -> None:
        title.set_text(caption)
        for update in updates:
            update(number)

    return _Animation(figure, film.captions, show, 32, film.notes)


def _layer(axis: Any, layer: Layer) -> Callable[[int], None]:
    is_faint = layer.name in ("members", "path")
    style = {"color": LAYER_COLOURS[layer.name], "lw": 0.7 if is_faint else 1.4}
    style["markersize"] = 3 if is_faint or len(layer.x[0]) > 10 else 6
    (line,) = axis.plot([], [], "-" if layer.is_line else "o", label=layer.name, **style)
    return lambda number: line.set_data(layer.x[number], layer.y[number])


def _curves(axis: Any, view: Curves) -> Callable[[int], Any]:
    updates = [_layer(axis, layer) for layer in view.layers]
    axis.set(xlim=view.limits("x"), ylim=view.limits("y"))
    axis.set_xlabel(view.xlabel, parse_math=False)
    axis.set_ylabel(view.ylabel, parse_math=False)
    if view.names:
        axis.set_xticks(range(len(view.names)), view.names, parse_math=False)
    axis.label_outer()
    return lambda number: [update(number) for update in updates]
