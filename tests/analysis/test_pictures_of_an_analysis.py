"""What `plot`, `report`, `verify` and `export` make of an analysis of files."""

import lake
import numpy as np
import pytest
import xarray as xr

from enkfrun.report.page import page

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
def test_the_increments_spreads_and_departures_are_those_of_the_members_files():
    prior = lake.write()
    result, rows = lake.of_files(), lake.table()
    before, after = (each["temp"].isel(depth=0) for each in (prior, lake.read("out")))
    expected = {
        "increment": (after - before).mean("member"),
        "spread before": before.std("member", ddof=1),
        "spread after (• observed)": after.std("member", ddof=1),
        "observed − forecast, by place": rows["value"] - lake.predicted(prior, rows).mean(axis=0),
    }
    axes = {axis.get_title(): axis for axis in reversed(result.plot().axes)}
    for title, values in expected.items():
        drawn = axes[title].collections[0].get_array().filled(np.nan)
        assert np.allclose(drawn, values, atol=1e-5, equal_nan=True), title

    forecast = result.verify().query("lead == 1 and source == 'filter'").iloc[0]
    assert forecast["bias"] == pytest.approx(-expected["observed − forecast, by place"].mean())
    assert "<h1>Analysis: out" in (text := page(result)) and "temp (degC), depth 20 m" in text
    result.to_netcdf("all.nc")
    assert np.allclose(xr.load_dataset("all.nc")["departures_value"], rows["value"])
