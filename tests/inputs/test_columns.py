"""What each column is taken for, and what is asked."""

import numpy as np
import pytest
from reading import ANIMALS, listed, read, said

from enkfrun.interfaces.errors import InputError

PELTS = [(0, 0, 30), (0, 1, 4), (1, 0, 47.2), (2, 0, 70.2), (2, 1, 9.8)]
BODY = "0,4,30\n1,,47.2\n2,9.8,70.2\n"


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("# From a book, 1999\n# Copied 15 October, 4:59 PM\nYear, Lynx, Hare\n" + BODY, {}),
        ("Site,7\nDate,2024-01-01\n\nTime (d),LYNX (k),hare [k]\n" + BODY, {}),
        ("Time,Animals,\nt,lynx,hare\ndays,1,k\n" + BODY, {}),
        ("% time lynx hare\n0 4 30\n1 NaN 47.2\n2 9.8 70.2\n", {}),
        ("time,x1,x0\n" + BODY, {}),
        ("time,2,1\n" + BODY, {}),
        ("when,b,a\n" + BODY, {"time": "when", "hare": "a", "lynx": 2}),
        (BODY, {"time": 1, "hare": 3, "lynx": 2}),
        ("day,species,n\n0,Hare,30\n0,Lynx,4\n1,Hare,47.2\n2,Lynx,9.8\n2,Hare,70.2\n", {}),
        (
            "time,what,value\n0,H,30\n0,lynx,4\n1,H,47.2\n1,fox,1\n2,lynx,9.8\n2,H,70.2\n",
            {"variable": "what", "hare": "H"},
        ),
    ],
)
def test_tables_as_people_lay_them_out(content, columns):
    assert listed(read(content, ANIMALS, columns=columns)) == PELTS


def test_the_run_is_told_what_was_taken_and_what_was_not():
    rows = read("id,year,Hare,Hare SD,Lnyx\n1,0,30,2,4\n2,1,,,5\n", ANIMALS)
    assert rows.account == "data: time = year (0), hare = Hare with std = Hare SD. Not used: id."
    assert rows.notices == ("data: not used: Lnyx.",)
    assert rows.missing == 1


@pytest.mark.parametrize(
    "content",
    [
        '"id","time","value"\n"1",1871,1120\n"2",1872,1160\n',
        '"year" "flow"\n"1" 1871 1120\n"2" 1872 1160\n',
        ",Year,weight\n0,1871,1120\n1,1872,1160\n",
        'Year,Flow,Note\n1871,"1,120.0",dry\n1872,"1,160",\n',
        "Year;Flow\n1871;1.120,0\n1872;1\xa0160\n",
        "site\tyear\tflow\n5s\t4d\t8n\nA\t1871\t1120\nA\t1872\t1160\n",
    ],
)
def test_one_variable_needs_no_name(content):
    assert listed(read(content, start=1871)) == [(0, 0, 1120), (1, 0, 1160)]


def test_a_row_that_begins_as_a_comment_is_named():
    rows = read("site,time,value\n#1,0,5\n%2,1,6\n# wet\nc,2,7\n")
    assert list(rows.value) == [6, 7]
    assert "comments are skipped: 2." in said(rows)


def test_fields_beyond_the_headings_shift_nothing():
    content = "Date,Average,Trend\n1979-01,336.56,0.11,335.92\n1979-02,337.29,0.09,336.26\n"
    rows = read(content, unit="month", columns={"value": "Average", "std": 3})
    assert listed(rows) == [(0, 0, 336.56, 0.0121), (1, 0, 337.29, 0.0081)]
    assert "3 headings do not cover its 4 fields" in said(rows)
    assert listed(read("time,variable,value\n1,0,5.5,9\n2,1,6.5,9\n", 2)) == [
        (1, 0, 5.5),
        (2, 1, 6.5),
    ]
    assert listed(read("time variable value\n1 0.5 1 7\n2 1.5 0 8\n", 2, dt=0.5)) == [
        (1, 1, 7),
        (3, 0, 8),
    ]


STD = [
    "std",
    "stdev",
    "StdDev",
    "standard_deviation",
    "sigma",
    "sd",
    "obs_err_std",
    "stderr",
    "value_sd",
    "hare_std",
    "σ",
]
VARIANCE = ["variance", "obs_err_var", "error_variance", "Variance", "sigma2", "hare_var"]


@pytest.mark.parametrize("heading", [*STD, "Standard deviation (kg)", *VARIANCE])
def test_the_usual_names_of_errors(heading):
    rows = read(f"time,variable,value,{heading}\n0,0,5,3\n", ("hare",))
    assert listed(rows) == [(0, 0, 5, 3 if heading in VARIANCE else 9)]
    assert rows.revision == (1 if heading.lower() == "variance" else 2)


def test_a_variable_s_own_errors_come_before_those_of_all():
    content = "time,hare,lynx,lynx_var,std,rain,rain_std\n0,1,2,3,4,5,6\n"
    assert listed(read(content, ANIMALS)) == [(0, 0, 1, 16), (0, 1, 2, 3)]
    assert listed(read(content, ANIMALS, columns={"hare_std": "rain"}))[0] == (0, 0, 1, 25)


@pytest.mark.parametrize(
    "heading", ["error", "uncertainty", "weight", "R", "var", "varience", "value_err", "std_pct"]
)
def test_a_name_that_could_be_either_stops_the_run_until_it_is_settled(heading):
    content = f"time,variable,value,{heading}\n0,0,5,3\n"
    with pytest.raises(InputError, match=f"observations.columns.std={heading} or"):
        read(content)
    assert listed(read(content, columns={"std": heading})) == [(0, 0, 5, 9)]
    assert f"not used: {heading}" in said(read(content, errors_known=True))
    assert listed(read(f"time,value,{heading},variance\n0,5,3,2\n")) == [(0, 0, 5, 2)]


def test_the_ends_of_an_interval_are_neither_values_nor_errors():
    rows = read("Year,Level,Lower Error Bound,Upper Error Bound\n0,5,4,6\n")
    assert listed(rows) == [(0, 0, 5)]
    assert "not used: Lower Error Bound, Upper Error Bound" in said(rows)


@pytest.mark.parametrize(
    ("content", "time"),
    [
        ("time,variable,value\n20240101,1,5\n", 20240101),
        ("time,variable,value,hour\n10000000,1,5,3\n", 10000000),
        ("time,variable,value,SE\n3,1,5,Lund\n", 3),
        ("time,variable,value,ring_position\n3,1,5,0.1\n", 3),
        ("1 3 40\ntime variable value\n3 1 5\n", 3),
    ],
)
def test_a_plain_long_table_is_read_as_the_first_release_read_it(content, time):
    assert listed(read(content, 2)) == [(time, 1, 5)]


def test_the_model_s_own_names_are_variables():
    rows = read("t,R,sigma,T\n0,1,2,3\n", ("T", "R", "sigma"))
    assert listed(rows) == [(0, 0, 3), (0, 1, 1), (0, 2, 2)]


def test_several_series_in_one_column_are_chosen_from():
    content = "year,site,flow\n0,01,5\n0,02,50\n1,01,6\n1,02,60\n"
    with pytest.raises(InputError, match=r"observations\.rows\.site=01"):
        read(content, columns={"value": "flow"})
    assert listed(read(content, rows={"site": 2})) == [(0, 0, 50), (1, 0, 60)]
    assert len(read(content, rows={"site": (1, 2)}).value) == 4


def series(*values):
    return "time,value\n" + "".join(f"{time},{value}\n" for time, value in enumerate(values))


@pytest.mark.parametrize(
    ("others", "fill"),
    [
        ([10.2, 9.9], -9999),
        ([10.2, 9.9], 1e20),
        ([10.2, 9.9], float(np.float32(9.96921e36))),
        ([315, 420], -99.99),
        ([3, 50000], -999),
        ([-10, 35], 999.9),
        (range(1000, 1020), 99.9),
    ],
)
def test_an_undeclared_fill_value_is_named_with_its_row(others, fill):
    content = series(fill, *others)
    with pytest.raises(InputError, match=r"row 2: value is .*observations\.missing=\["):
        read(content)
    assert list(read(content, missing=(fill,)).value) == list(others)
    assert read(content, missing=()).value[0] == fill
    assert "row 2" in said(read(content, screened=True))


@pytest.mark.parametrize(
    "values",
    [(963, 999, 1120), (97, 98, 99), (1e19, 1e20, 3e20), (-80, -99, 60), (20, 99), (1e5, 1e5, 1e5)],
)
def test_such_a_value_among_its_like_is_real(values):
    assert tuple(read(series(*values)).value) == values


def test_fill_values_are_judged_by_variable_and_may_be_words():
    with pytest.raises(InputError, match="row 4"):
        read("time,variable,value\n0,0,5\n0,1,20000\n1,0,9999\n1,1,8000\n", 2)
    assert list(read(series(1, "M", "***", -1), missing=("M", "***", -1)).value) == [1]


@pytest.mark.parametrize(
    ("content", "model", "columns", "words"),
    [
        ("time,a,b\n0,1,2\n", 1, {}, "could be a, b.*columns.value=a"),
        ("time,a,b\n0,1,2\n", 2, {}, "model.names"),
        ("time,a,b\n0,1,2\n", ANIMALS, {}, "columns.hare=a"),
        ("time,x1,x2\n0,1,2\n", 3, {}, "columns.0=x1"),
        ("time,value\n0,1\n", ANIMALS, {}, "needs a column called variable"),
        ("time,hare,hare\n0,1,2\n", ANIMALS, {}, "columns.hare=2"),
        ("time,variable,value\n0,lnyx,2\n", ANIMALS, {}, "row 2.*Did you mean lynx"),
        ("time,hare\n0,1\n", ANIMALS, {"har": "hare"}, "Did you mean hare"),
        ("time,hare\n0,1\n", ANIMALS, {"hare": "here"}, "no such column"),
        ("time,hare,e\n0,1,2\n", ANIMALS, {"lynx_std": "e"}, "lynx_std has no effect"),
        ("time,value,std,sigma\n0,1,2,3\n", 1, {}, "errors in std, sigma"),
        ("time,value,std\n0,1,-9.99\n", 1, {}, "row 2: std.*above 0"),
        ("a,value\n0,1\n", 1, {}, "columns.time=a"),
        ("time,value\n1,5.5,7\n2,6.5,8\n", 1, {}, "one heading fewer"),
        ("time,value\n5,2,5\n6,3,25\n", 1, {}, "row 2.*cut a number in two"),
        ("time,value\n5,1,250.5\n6,2,000\n", 1, {}, "cut a number in two"),
        ("time,value\n0,1\n1,2,3\n2,4\n", 1, {}, "row 3: it has 3 cells"),
        ("time,value\n0,about 3\n1,2\n2,4\n", 1, {}, "row 2: value is 'about 3'"),
        ('time,value,note\n0,1,dry\n1,2,"wet\n2,3,dry\n', 1, {}, "row 3: a quote is never closed"),
        ("time,value\nsoon,3\n1,2\n2,4\n", 1, {}, "row 2: time is 'soon'"),
        ("time,value\n0,1\n1,2\ntime,value\n2,4\n", 1, {}, "row 4"),
    ],
)
def test_doubt_is_put_to_the_user(content, model, columns, words):
    with pytest.raises(InputError, match=words):
        read(content, model, columns=columns)


@pytest.mark.parametrize(
    "headings",
    [
        "time,hare,hare (sd),lynx,lynx [sigma2]",
        "time,Hare (mean),Hare (SD),Lynx (k),Lynx (variance)",
        "time,Hare (k),,Lynx (k),\n,mean,sd,mean,variance",
        "time,hare,hare,lynx,lynx\n,mean,std,mean,variance",
    ],
)
def test_errors_named_in_brackets_or_in_a_second_row(headings):
    content = headings + "\n0,30,2,4,3\n"
    assert listed(read(content, ANIMALS)) == [(0, 0, 30, 4), (0, 1, 4, 3)]


@pytest.mark.parametrize("model", [1, ("anomaly",)])
def test_sigma_may_be_the_unit_of_the_values(model):
    assert listed(read("time,anomaly (sigma)\n0,2\n", model)) == [(0, 0, 2)]


@pytest.mark.parametrize(
    ("error", "words"),
    [
        ("level_std (cm)", "units are not converted.*columns.std=3"),
        ("level ±", "standard deviations or their variances"),
        ("level std (%)", "for a percentage of each value.*relative_error"),
    ],
)
def test_errors_whose_size_is_in_doubt_stop_the_run(error, words):
    content = f"time,level (m),{error}\n0,5,3\n"
    with pytest.raises(InputError, match=words):
        read(content, ("level",))
    assert listed(read(content, ("level",), columns={"std": 3})) == [(0, 0, 5, 9)]
    assert listed(read("time,level (m),sd [m]\n0,5,3\n")) == [(0, 0, 5, 9)]


@pytest.mark.parametrize(
    ("headings", "owner"), [("hare,sd,lynx,rain", "hare"), ("hare,lynx,rain,sd", "rain")]
)
def test_a_bare_sd_that_may_be_of_one_column_gets_a_notice(headings, owner):
    content = f"time,{headings}\n0,1,2,3,4\n"
    assert f"not of {owner} alone" in said(read(content, ANIMALS))
    assert "alone" not in said(read(content, ANIMALS, columns={"std": "sd"}))
    assert not read("time,hare,lynx,sd\n0,1,2,3\n", ANIMALS).notices


def test_a_fill_value_among_the_errors_gets_a_notice():
    content = "time,value,std\n0,1,0.2\n1,2,9999\n"
    assert "row 3 has the std 9999" in said(read(content))
    assert not read(content, missing=(9999,)).notices


def test_a_variable_s_empty_column_gets_a_notice():
    assert "no value under lynx" in said(read("time,hare,lynx\n0,1,\n1,2,\n", ANIMALS))


def test_points_between_semicolons_may_separate_thousands():
    with pytest.raises(InputError, match=r"row 2.*may separate thousands"):
        read("time;flow\n0;1.250\n1;980\n")
    assert list(read("time;flow\n0;1.250\n1;980\n2;0.5\n").value) == [1.25, 980, 0.5]
    alike = "date;flow\n30.01.2024;1.250\n31.01.2024;2.125\n"
    with pytest.raises(InputError, match=r"row 2.*observations\.decimal=point"):
        read(alike, unit="day")
    assert list(read(alike, unit="day", decimal="point").value) == [1.25, 2.125]
    assert list(read(alike, unit="day", decimal="comma").value) == [1250, 2125]


def test_advice_gives_the_index_of_a_name_that_no_key_can_hold():
    content, names = "time,a,b,error\n0,1,2,3\n", ("sea level", "PM2.5")
    with pytest.raises(InputError, match=r"columns\.0=a"):
        read(content, names)
    with pytest.raises(InputError, match=r"columns\.variable0_std=error"):
        read(content, names, columns={"0": "a", "1": "b"})
