"""The NetCDF files keep the rules of CF that a checker would hold them to."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import run, sweep

from enkfrun.grids.datasets import import_netcdf4
from enkfrun.grids.fields_file import FieldsFile, open_fields
from enkfrun.interfaces.layout import Layout
from enkfrun.interfaces.paths import for_netcdf


def assert_cf(path):
    with for_netcdf(Path(path)) as name, import_netcdf4().Dataset(name) as file:
        assert file.Conventions == "CF-1.8" and file.title and file.history
        for name, variable in file.variables.items():
            assert {"long_name", "standard_name"} & set(variable.ncattrs()), name
            assert variable.dtype in ("S1", "i1", "i2", "i4", "f4", "f8"), name
            if variable.dimensions == (name,):
                assert "_FillValue" not in variable.ncattrs(), name
                assert abs(np.sign(np.diff(variable[:].data)).sum()) == len(variable) - 1, name


def test_a_run_s_labels_are_no_axes_and_xarray_still_selects_by_them():
    result = run("cycles=3 spinup=0 save.estimates=true save.states=mean")
    result.to_netcdf("run.nc")
    assert_cf("run.nc")
    mean = xr.load_dataset("run.nc")["estimate_mean"]
    assert mean.dims == ("realization", "time", "stage", "variable")
    rows = result.estimates.query("stage == 'analysis' and variable == '7'")
    assert np.array_equal(mean.sel(stage="analysis", variable="7")[0], rows["mean"])


def test_a_sweep_s_axes_are_in_order_with_their_own_scores():
    result = sweep("cycles=3 spinup=0 inflation.r=1.2,1.4,1.1 workers=1")
    result.to_netcdf("sweep.nc")
    assert_cf("sweep.nc")
    rmse = xr.load_dataset("sweep.nc")["rmse"].sel({"inflation.r": [1.2, 1.4, 1.1]})
    assert np.array_equal(rmse, result.summary["rmse"])


@pytest.mark.parametrize("folder", ["plain", "back\\slash"])
def test_both_files_are_written_under_a_folder_of_any_name(folder):
    run("cycles=3 spinup=0", output=Path(folder)).to_netcdf(Path(folder, "results.nc"))
    with FieldsFile(Path(folder, "fields.nc"), Layout.flat(3), [0.0]) as file:
        file.write("mean", np.arange(3.0), 0, "analysis")
    for name in ("results.nc", "fields.nc"):
        assert_cf(Path(folder, name))
    with open_fields(Path(folder, "fields.nc")) as fields:
        assert fields["x_mean"].sel(stage="analysis").to_numpy().tolist() == [[0, 1, 2]]
