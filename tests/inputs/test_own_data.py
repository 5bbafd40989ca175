"""Observations and ensembles from files."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import GCM, QG, SHORT, cell, moments, normal, refusal, run, states
from numpy.testing import assert_allclose, assert_array_equal

from enkfrun.inputs.ensemble import read_ensemble
from enkfrun.inputs.files import LARGEST_FILE

FROM_FILE = "observations=file observations.path=obs.csv"
CLEAN = "time,variable,value,variance\n0,1,2.5,0.5\n0,7,-1.25,2\n0.15,3,4,1\n0.2,3,0.5,1\n"
RAW = [line.split(",") for line in CLEAN.split()]


def write(content):
    Path("obs.csv").write_bytes(content.encode() if isinstance(content, str) else content)


def read(content):
    write(content)
    setup = cell(FROM_FILE).build()
    return [
        (round(moment.time, 9), *each)
        for moment in moments(setup)
        for each in zip(
            moment.observations.sites.anchors,
            moment.observations.values,
            moment.observations.variances,
            strict=True,
        )
    ]


def joined(rows, delimiter=","):
    return "\n".join(delimiter.join(row) for row in rows)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        ("Température à 2 m\n\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("time,variable,value", " Time , VARIABLE,Value "),
        CLEAN.replace("0.15", "\n,,,\n0.15"),
        CLEAN + "0.25,3,NA,1\n0.25,4,,1\n0.3,5,NaN,\n",
        CLEAN.replace("4,1\n", "4,\n"),
        joined([*row[::-1], "note"] for row in RAW),
        joined([RAW[0], *RAW[:0:-1]]),
        joined([str(number - 1) * bool(number), *row] for number, row in enumerate(RAW)),
    ],
)
def test_files_as_people_save_them(content):
    assert read(content) == [(0, 1, 2.5, 0.5), (0, 7, -1.25, 2), (0.15, 3, 4, 1), (0.2, 3, 0.5, 1)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("0.15", "0.16"), "row 4.*not on a model step"),
        (CLEAN.replace("0.15", "#DIV/0!"), "row 4.*#DIV/0!"),
        (CLEAN.replace("0,7", "0,40"), "row 3.*from 0 to 39"),
        (CLEAN.replace("-1.25", "cold"), "row 3.*'cold'.*number"),
        (CLEAN.replace("4,1", "4,-1"), "row 4.*above 0"),
        (CLEAN.replace("2.5", "2,5"), "row 2.*semicolons"),
        ("time;variable;value\n0;1;1,250\n", "row 2.*thousands"),
        (CLEAN.replace("value,variance", "y,z"), "no column called value"),
        (CLEAN.replace("variance", "error"), "'error'"),
        ("time,variable,value\n", "no rows"),
    ],
)
def test_a_doubtful_file_is_refused_by_name_and_row(content, words):
    write(content)
    assert re.search(f"obs.csv.*{words}", refusal(FROM_FILE))


def test_a_file_over_the_limit_is_refused_unread():
    with Path("obs.csv").open("wb") as file:
        file.truncate(LARGEST_FILE + 1)
    assert "2 GiB" in refusal(FROM_FILE)


@pytest.mark.parametrize(
    "line",
    [
        SHORT,
        f"{SHORT} observations=sparse filter=enkf realizations=2",
        f"{SHORT} observations=tracks filter=letkf",
        QG,
        GCM,
    ],
)
@pytest.mark.slow
def test_saved_observations_and_members_replay_the_run(line):
    first = run(f"{line} save.observations=true save.states=ensemble", output="first")
    files = "observations=file observations.path=first/observations.parquet initial.path=first/initial.parquet"
    again = run(f"{line} {files} save.states=ensemble")
    assert_allclose(states(again), states(first), atol=1e-9)
    assert again.series["rmse"].isna().all()
    assert_allclose(again.series["innovation_rms"], first.series["innovation_rms"])


def test_what_the_table_cannot_express_is_refused():
    assert "observations.power" in refusal("observations.power=2 save.observations=true")
    run(f"{SHORT} observations=smoothed save.observations=true", output="first")
    assert "smoothed" in refusal("observations=file observations.path=first/observations.parquet")


def test_one_observation_gives_the_scalar_kalman_result():
    np.save("members.npy", prior := normal(10, 40))
    write("time,variable,value\n0,5,3\n")
    result = run(
        f"{FROM_FILE} observations.variance=2 initial.path=members.npy inflation=none save.states=ensemble"
    )
    mean, p, after = prior[:, 5].mean(), prior[:, 5].var(ddof=1), states(result)[:, 5]
    assert_allclose(
        [after.mean(), after.var(ddof=1)], [mean + p / (p + 2) * (3 - mean), 2 * p / (p + 2)]
    )


def test_a_long_gap_is_not_inflated():
    write(
        "time,variable,value\n0,5,3\n"
        + "".join(f"{n / 20},5,\n" for n in range(1, 2000))
        + "100,5,3\n"
    )
    result = run(f"{FROM_FILE} inflation.r=1.1")
    assert list(result.series["time"]) == [0, 100]
    assert result.series["forecast_spread"][1] < 5
    assert result.summary["observations_missing"][0] == 1999


def test_gross_errors_are_rejected_and_counted():
    write(CLEAN)
    clean = run(f"{FROM_FILE} save.states=mean")
    write(CLEAN + "0.15,9,999,1\n")
    checked = run(f"{FROM_FILE} observations.gross_error=6 save.states=mean")
    assert_array_equal(states(checked), states(clean))
    assert checked.summary["observations_rejected"][0] == 1


MEMBERS = pd.DataFrame(normal(6, 4).round(5))


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("plain.csv", lambda path: np.savetxt(path, MEMBERS, delimiter=",")),
        ("spaces.txt", lambda path: np.savetxt(path, MEMBERS)),
        ("pandas.csv", MEMBERS.to_csv),
        ("no index.csv", lambda path: MEMBERS.to_csv(path, index=False)),
        ("named.csv", MEMBERS.add_prefix("x").iloc[:, ::-1].to_csv),
        (
            "excel.csv",
            lambda path: MEMBERS.add_prefix("x").to_csv(
                path, sep=";", decimal=",", encoding="utf-16"
            ),
        ),
        ("members.parquet", MEMBERS.rename(columns=str).to_parquet),
        ("members.npy", lambda path: np.save(path, np.asfortranarray(MEMBERS))),
    ],
)
def test_ensembles_as_people_save_them(name, save):
    save(name)
    assert_allclose(read_ensemble(str(Path(name).absolute()), 4, 0), MEMBERS)


@pytest.mark.parametrize("header", ["", "a,b,c,d\n"])
def test_a_spreadsheet_error_in_the_first_cell_is_no_comment(header):
    Path("members.csv").write_text(f"{header}#REF!,2.5,3,4\n5.5,6,7,8\n1.5,2,4,8\n")
    assert "#REF!" in refusal("model.size=4 initial.path=members.csv")


@pytest.mark.parametrize(
    "content", ["Title\n0,1\n0.5,2\n1.5,3\n", "# member x1 x0\n0 0 2 0.5\n1 1 3 1.5\n"]
)
def test_an_ensemble_s_headings_are_no_member(content):
    Path("members.csv").write_text(content)
    assert read_ensemble(str(Path("members.csv").absolute()), 2, 0).tolist() == [[0.5, 2], [1.5, 3]]


def test_an_ensemble_brings_its_size_and_must_fit():
    np.save("é, a=b.npy", MEMBERS)
    assert cell("model.size=4 'initial.path=é, a=b.npy'").settings.members == 6
    assert "Transpose" in refusal("model.size=6 'initial.path=é, a=b.npy'")
    assert "Leave members out" in refusal("model.size=4 members=9 'initial.path=é, a=b.npy'")
