"""File names for a library that reads more into them than the system does."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def for_netcdf(path: Path) -> Iterator[Path]:
    """A name by which netCDF finds the file. It turns each backslash into a separator."""
    path = path.absolute()
    if os.sep == "\\" or "\\" not in str(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder, "file.nc")
        link.symlink_to(path)
        yield link
