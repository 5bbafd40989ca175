"""An array of numbers, or of names, in a .npy file."""

from pathlib import Path

import numpy as np

from enkfrun.inputs.files import cached_by_file
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError


@cached_by_file
def read_array(path: Path) -> Array:
    """The array is shared among its readers, and so cannot be changed."""
    try:
        array = np.load(path, allow_pickle=False)
    except (ValueError, EOFError):
        array = None
    if not (isinstance(array, np.ndarray) and array.size and array.dtype.kind in "fiubU"):
        raise InputError(f"{path} holds no array of numbers. Write it with np.save.")
    array.flags.writeable = False
    return array
