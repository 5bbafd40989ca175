"""`enkfrun analyse`: what it writes, what it refuses, and who does the work."""

import os
import shlex
import subprocess
import time
from pathlib import Path

import lake
import netCDF4
import numpy as np
import pytest
import xarray as xr
from helpers import COMMAND
from numpy.testing import assert_allclose, assert_array_equal

import enkfrun
from enkfrun.cli.main import dispatch

LINE = "analyse prior/m*.nc observations.path=seen.csv localization.length=6 output=out"
PACKED = {"dtype": "i2", "scale_factor": 0.001, "add_offset": 10.0, "_FillValue": -32000}


def typed(line, observations=None):
    (lake.table() if observations is None else observations).to_csv("seen.csv", index=False)
    with pytest.raises(SystemExit, match="0"):
        dispatch(shlex.split(line))


def contents(folder, pattern="m*.nc"):
    return {path.name: path.read_bytes() for path in Path(folder).glob(pattern)}


def header(path):
    with netCDF4.Dataset(path) as file:
        arrays = {name: (str(each), each.filters()) for name, each in file.variables.items()}
        return str(file), arrays


def refused(**settings):
    before = contents("prior")
    with pytest.raises(enkfrun.InputError) as caught:
        lake.of_files(**settings)
    assert contents("prior") == before
    assert not Path("out").exists()
    return str(caught.value)


def test_the_command_writes_members_fields_and_departures(capsys):
    prior = lake.write()
    before = contents("prior")
    typed(LINE)
    mean, variance = lake.kalman(prior, lake.table())
    assert_allclose(lake.read("out")["temp"].mean("member"), mean, atol=1e-11)
    assert contents("prior") == before

    result = enkfrun.load("out")
    fields, departures = result.fields.squeeze("time"), result.table("departures")
    assert_allclose(fields["temp_mean"], [prior["temp"].mean("member"), mean], atol=1e-11)
    assert_allclose(fields["temp_spread"].sel(stage="analysis"), np.sqrt(variance), atol=1e-11)
    assert " ".join(departures) == (
        "time network variable x y depth value variance forecast forecast_spread analysis analysis_spread status"
    )
    assert result.summary.loc[0, "observations_used"] == 12
    (line,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("temp"))
    innovations = departures["value"].to_numpy() - departures[["forecast", "analysis"]].to_numpy().T
    printed = np.array(line.split()[2:], float)
    assert_allclose(printed[[0, 2, 5]], [12, *np.sqrt(np.mean(innovations**2, axis=1))], rtol=1e-3)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_an_analysed_file_is_its_prior_with_new_values(kind):
    prior = lake.members().expand_dims(time=[3.0])
    level = {"dtype": "f4", "_FillValue": -1e20}
    level |= {"zlib": True} if kind == "NETCDF4" else {}
    lake.write(
        prior, format=kind, encoding={"temp": PACKED, "level": level}, unlimited_dims=["time"]
    )
    lake.of_files()
    assert header("out/m3.nc") == header("prior/m3.nc")
    expected = enkfrun.analyse(lake.read("prior"), lake.table(), length=lake.LENGTH)
    xr.testing.assert_allclose(lake.read("out"), expected, atol=0.000501, rtol=0)
    assert_array_equal(lake.read("out")["level"], expected["level"])


def test_one_file_may_hold_the_members_and_a_background_is_written_alone():
    prior, state = lake.members(), lake.members(seed=5).isel(member=0)
    prior.rename(member="time").transpose("depth", "time", ...).to_netcdf("years.nc")
    state.to_netcdf("today.nc")
    common = "analyse years.nc member=time observations.path=seen.csv localization.length=6"
    typed(f"{common} output=all")
    assert_allclose(
        xr.load_dataset("all/years.nc")["temp"].mean("time"), lake.kalman(prior, lake.table())[0]
    )
    typed(f"{common} background=today.nc output=one")
    expected = lake.kalman(prior, lake.table(), state=state)[0]
    assert_allclose(xr.load_dataset("one/today.nc")["temp"], expected)
    assert not Path("one/years.nc").exists()


def test_files_of_one_name_keep_their_folders_and_a_config_file_gives_keys():
    prior = lake.write()
    for number in range(7):
        Path(f"run{number}").mkdir()
        Path(f"prior/m{number}.nc").rename(f"run{number}/restart.nc")
    Path("keys.yaml").write_text(
        "localization: {length: 6}\nnetworks: {a: {path: seen.csv}}\nnames: [temp]\n"
    )
    typed("analyse run*/restart.nc output=out --config keys.yaml")
    written = xr.load_dataset("out/run2/restart.nc")
    assert_allclose(written["temp"], enkfrun.analyse(prior, lake.table(), length=6)["temp"][2])
    assert_array_equal(written["level"], prior["level"][2])


def test_an_analysis_can_be_the_next_one_s_prior():
    lake.write()
    lake.of_files()
    assert (
        enkfrun.analyse("out/*.nc", lake.table(), length=6, output="next").summary["members"][0]
        == 7
    )


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda m: m.assign_coords(x=m["x"] + 1), "its x has other values"),
        (lambda m: m.isel(y=slice(1, None)), "different grid"),
        (lambda m: m.fillna(0), "which is masked"),
        (lambda m: m.where((m["x"] != 4) | (m["y"] != 6)), "NaN or masked at x=4, y=6"),
        (lambda m: m.drop_vars("level"), "no array named level"),
    ],
)
def test_a_member_that_does_not_fit_is_named(change, said):
    change(lake.write().isel(member=4)).to_netcdf("prior/m4.nc")
    message = refused()
    assert said in message
    assert "m4.nc" in message


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_truncated_file_is_named(kind):
    lake.write(format=kind)
    os.truncate("prior/m5.nc", Path("prior/m5.nc").stat().st_size - 200)
    assert "m5.nc is cut short" in refused()


def test_one_member_is_refused():
    lake.write(lake.members(1))
    assert "m0.nc is a single member" in refused()


def test_an_output_that_holds_the_inputs_or_a_run_is_refused():
    lake.write()
    assert "holds the input" in refused(output="prior/../prior")
    enkfrun.run(cycles=2, spinup=0, output="run")
    assert "results of a run" in refused(output="run")


def test_an_analysis_beyond_the_packing_is_refused_and_the_bound_that_it_offers_works():
    lake.write(encoding={"temp": PACKED})
    hot = lake.table().assign(value=60.0)
    message = refused(observations=hot)
    assert "temp in prior" in message
    typed(f"{LINE} {message.rpartition(' or add ')[2]}", hot)
    assert lake.read("out")["temp"].max() == pytest.approx(10 + 32.767, abs=0.002)


@pytest.mark.parametrize(
    "encoding", [{"dtype": "f4", "_FillValue": 0}, PACKED | {"_FillValue": -10000}]
)
def test_a_value_that_meets_the_fill_value_is_not_masked(encoding):
    lake.write(encoding={"temp": encoding})
    typed(f"{LINE} upper.temp=0")
    assert_allclose(lake.read("out")["temp"][0], np.where(lake.WET, 0, np.nan), atol=0.0011)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"filter": "var3d"}, "not an option of a single analysis"),
        ({"filter": "etkf"}, "Use filter=letkf"),
        ({"filter": "ensrf", "filter.order": "random"}, "only with filter.order=given"),
        ({"inflation.alpha": 0.5}, "not a setting of inflation=none"),
        ({"cycles": 5}, "cycles is not a setting"),
        ({"lower": {"tmp": 0}}, "Did you mean temp"),
        ({"names": ["temp", "levl"]}, "Did you mean level"),
        ({"member": "year"}, "no such dimension"),
        ({"length": None, "stride": 2}, "stride does nothing"),
        (
            {
                "names": ["level"],
                "vertical_length": 5,
                "observations": lake.table().assign(variable="level"),
            },
            "no levels",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_key_that_would_do_nothing_is_refused(settings, said):
    lake.write(lake.members(2))
    assert said in refused(**settings)


def test_observations_in_dart_s_format_are_mapped_to_fields():
    prior = lake.members().rename(x="lon", y="lat")[["level"]]
    Path("obs_seq.out").write_text(
        " obs_sequence\nobs_type_definitions\n 1\n 7 GAUGE_HEIGHT\n num_copies: 1 num_qc: 0\n"
        " num_obs: 1 max_num_obs: 1\nobservation\n first: 1 last: 1\n OBS 1\n 2.5\n -1 -1 -1\nobdef\n"
        f"loc3d\n {np.radians(4)} {np.radians(6)} 0.0 -1\nkind\n 7\n 0 150000\n 0.25\n"
    )
    posterior = enkfrun.analyse(prior, "obs_seq.out", length=300, columns={"level": "GAUGE_HEIGHT"})
    before, after = (data["level"].sel(lon=4, lat=6).to_numpy() for data in (prior, posterior))
    gain = before.var(ddof=1) / (before.var(ddof=1) + 0.25)
    assert after.mean() == pytest.approx(before.mean() + gain * (2.5 - before.mean()))


@pytest.mark.slow
def test_a_killed_command_leaves_no_member_and_can_be_repeated():
    lake.write()
    typed(LINE.replace("output=out", "output=whole"))
    stalling = (
        "import time, enkfrun.analysis.folder as folder, enkfrun.cli.main as cli;"
        "folder.finish = lambda *_: (open('stalled', 'w'), time.sleep(300)); cli.main()"
    )
    with subprocess.Popen([COMMAND[0], "-c", stalling, *LINE.split()]) as process:
        while not Path("stalled").exists() and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    assert list(Path("out").glob(".partial-*/*"))
    assert not contents("out", "*.nc")
    typed(LINE)
    assert contents("out") == contents("whole")
    assert not list(Path("out").glob(".partial-*"))


def die_at_the_third_tile():
    from enkfrun.analysis.local import TileAnalysis

    analyse, calls = TileAnalysis.__call__, []

    def counted(*arguments):
        calls.append(1)
        if len(calls) == 3:
            os._exit(1)
        return analyse(*arguments)

    TileAnalysis.__call__ = counted


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_bits_though_a_worker_dies():
    import sys

    import cloudpickle
    from distributed import Client, LocalCluster

    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    lake.write()
    lake.of_files("here")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        victim = next(iter(client.nthreads()))
        client.run(die_at_the_third_tile, workers=[victim])
        lake.of_files("there", scheduler=cluster.scheduler_address, tile=1)
        assert victim not in client.nthreads()
    assert contents("there") == contents("here")
    xr.testing.assert_identical(enkfrun.load("here").fields, enkfrun.load("there").fields)
