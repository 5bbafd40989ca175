"""Opening a NetCDF file or an xarray Dataset, and taking numbers from it."""

import glob
import math
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from enkfrun.grids.packing import Packing
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

Source: TypeAlias = "str | os.PathLike[str] | Dataset"


def import_netcdf4() -> Any:
    with warnings.catch_warnings():
        # netCDF4's wheels warn of NumPy's binary layout, harmlessly.
        warnings.simplefilter("ignore", RuntimeWarning)
        import netCDF4
    return netCDF4


def title_of(source: Source) -> str:
    """How a message refers to a file or a Dataset."""
    return str(source) if isinstance(source, str | os.PathLike) else "the Dataset"


def files_matching(pattern: str | os.PathLike[str]) -> list[Path]:
    """Return the files of a pattern such as prior/*.nc, with member_2 before member_10."""
    path = Path(pattern).expanduser()
    names = [str(path)] if path.is_file() else glob.glob(str(path))  # noqa: PTH207
    if not (names := [name for name in names if Path(name).is_file()]):
        hint = did_you_mean(path.name, (near.name for near in path.parent.glob("*")))
        hint = f' For the files in that folder, write "{path}/*.nc".' if path.is_dir() else hint
        raise InputError(f"No file matches {pattern}.{hint}")
    names.sort(key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name))
    return [Path(name) for name in names]


def open_netcdf(path: str | os.PathLike[str], mode: str = "r") -> Any:
    """Return a netCDF4.Dataset that reads and writes the numbers as they are stored."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}.")
    try:
        file = import_netcdf4().Dataset(os.fspath(path), mode)
    except PermissionError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
    except (OSError, RuntimeError):
        raise InputError(f"{path} is cut short, or is not a NetCDF file. Write it again.") from None
    file.set_auto_maskandscale(False)
    # NetCDF reads zeros beyond the end of a file in its classic format, and reports no error.
    if file.disk_format == "NETCDF3" and Path(path).stat().st_size < _least_classic_size(file):
        file.close()
        raise InputError(f"{path} is cut short. Write it again.")
    return file


def _least_classic_size(file: Any) -> int:
    """Add up the header and the arrays, by NetCDF's specification of its classic formats."""
    count = 8 if file.data_model == "NETCDF3_64BIT_DATA" else 4
    offset = 4 if file.data_model == "NETCDF3_CLASSIC" else 8

    def counted(value: Any) -> int:
        size = len(value.encode("latin-1", "replace")) if isinstance(value, str) else None
        return count + 4 * math.ceil((getattr(value, "nbytes", 0) if size is None else size) / 4)

    def attributes(of: Any) -> int:
        return 4 + count + sum(counted(k) + 4 + counted(v) for k, v in of.__dict__.items())

    total = 12 + 3 * count + attributes(file) + sum(counted(d) + count for d in file.dimensions)
    for name, array in file.variables.items():
        total += counted(name) + count * (2 + array.ndim) + attributes(array) + 4 + offset
        total += math.prod(array.shape) * array.dtype.itemsize
    return total


@contextmanager
def opened(source: Source) -> Iterator["Dataset"]:
    """Yield a lazy Dataset. Take its numbers with `values_of`, which unpacks and masks them."""
    if not isinstance(source, str | os.PathLike):
        yield source
        return
    with open_netcdf(Path(source).expanduser()) as file:
        import xarray

        with warnings.catch_warnings():
            # Files often name bounds or cell areas that they do not hold.
            warnings.simplefilter("ignore", UserWarning)
            data = xarray.open_dataset(
                xarray.backends.NetCDF4DataStore(file),
                mask_and_scale=False,
                decode_times=False,
                decode_timedelta=False,
                decode_coords="all",
                cache=False,
            )
        yield data


def packing_of(array: "DataArray") -> Packing:
    # Where xarray has unpacked an array, its valid range is still that of the packed numbers.
    is_unpacked = array.encoding.keys() & {"scale_factor", "add_offset"}
    return Packing.of(array.dtype, {} if is_unpacked else array.attrs)


def values_of(array: "DataArray") -> Array:
    """Return a new array of floats, with NaN in the masked cells."""
    return packing_of(array).decode(array.to_numpy())
