"""Lorenz-96 against DAPPER, one thread each. DAPPER's RMSE is over 1,300 cycles, ours 20,000."""

from statistics import median

from benchmarks.dapper_venv import dapper
from benchmarks.measure import Rows, run

_RADIUS = 24 / 3.64
_GLOBAL = "localization=none inflation.stage=posterior"
_CASES = {
    "main job": ("", "SL_EAKF", {"N": 10, "infl": 1.03, "loc_rad": _RADIUS}),
    "ETKF, 20": (
        f"filter=etkf members=20 inflation.r=1.04 {_GLOBAL}",
        "EnKF",
        {"upd_a": "Sqrt", "N": 20, "infl": 1.04},
    ),
    "ETKF, 40": (
        f"filter=etkf members=40 inflation.r=1.02 {_GLOBAL}",
        "EnKF",
        {"upd_a": "Sqrt", "N": 40, "infl": 1.02},
    ),
    "DEnKF, 40": (
        f"filter=denkf members=40 inflation.r=1.01 {_GLOBAL}",
        "EnKF",
        {"upd_a": "DEnKF", "N": 40, "infl": 1.01},
    ),
    "EnKF, 40": (
        f"filter=enkf members=40 inflation.r=1.06 {_GLOBAL}",
        "EnKF",
        {"upd_a": "PertObs", "N": 40, "infl": 1.06},
    ),
    "LETKF, 10": (
        "filter=letkf inflation.stage=posterior",
        "LETKF",
        {"N": 10, "infl": 1.03, "loc_rad": _RADIUS},
    ),
}


def rows() -> Rows:
    with dapper() as call:
        for name, (line, method, options) in _CASES.items():
            run(f"{line} cycles=10")
            pairs = [
                (
                    run(f"{line} cycles=20000"),
                    call("lorenz96", method=method, cycles=1500, **options),
                )
                for _ in range(3)
            ]
            ours, theirs = (
                median(each["cycle"] for each in side) for side in zip(*pairs, strict=True)
            )
            yield {
                "filter, members": name,
                "enkfrun, µs a cycle": f"{ours * 1e6:.1f}",
                "DAPPER, µs": f"{theirs * 1e6:,.0f}",
                "ratio": f"{theirs / ours:.1f}",
                "enkfrun's RMSE": f"{pairs[0][0]['rmse']:.3f}",
                "DAPPER's": f"{pairs[0][1]['rmse']:.3f}",
            }
