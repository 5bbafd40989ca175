"""Settings that follow from others, where the user has not typed them."""

from enkfrun.config.cell import Cell
from enkfrun.experiment.start import is_gridded, read_initial
from enkfrun.inputs.files import called
from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError


def fitted(cell: Cell, typed: set[str]) -> Cell:
    if "end" in typed and "cycles" not in typed and cell.settings.end is not None:
        cell = cell.with_config(cycles=None)
    if cell.settings.initial.path is None:
        return cell
    return _with_its_members(_continued(cell, typed), typed)


def _continued(cell: Cell, typed: set[str]) -> Cell:
    """A final.parquet says when it is valid, and on what clock."""
    from enkfrun.inputs.ensemble import saved_time

    initial = cell.config["initial"] | ({} if "initial.spread" in typed else {"spread": None})
    name = called(path := initial["path"])
    saved = None if is_gridded(path) else saved_time(initial)
    if saved is None or "initial.time" in typed:
        return cell.with_config(initial=initial)
    time, start = saved
    if "start" in typed and cell.settings.start != start:
        progress.notice(f"{name} is taken as valid at start={cell.settings.start}.")
        return cell.with_config(initial=initial)
    progress.notice(f"Going on from {name}. Observations up to its time are left out.")
    return cell.with_config(initial=initial | {"time": time}, start=start)


def _with_its_members(cell: Cell, typed: set[str]) -> Cell:
    """An ensemble from a file brings its own size."""
    path = called(str(cell.settings.initial.path))
    members, experiment = cell.settings.members, cell.build()
    counts = {len(read_initial(experiment, each)) for each in range(cell.settings.realizations)}
    count = counts.pop()
    if counts:
        raise InputError(f"{path} must have the same number of members in each realization.")
    if members is not None and count < 2:
        raise InputError(f"{path} has one row, and an ensemble needs 2 or more members.")
    if "members" in typed and members not in (None, count):
        raise InputError(f"members={members}, but {path} has {count}. Leave members out.")
    return cell if members is None else cell.with_config(members=count)
