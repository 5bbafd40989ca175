"""Lorenz-96 against DAPPER, one thread each. The two take turns of about a second each."""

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
            run(f"{line} cycles=30000")
            long = call("lorenz96", method=method, cycles=1200, **options)
            turns = [
                (
                    run(f"{line} cycles=30000"),
                    call(
                        "lorenz96",
                        method=method,
                        cycles=max(250, int(0.8 / long["cycle"])),
                        **options,
                    ),
                )
                for _ in range(7)
            ]
            ratios = [theirs["cycle"] / ours["cycle"] for ours, theirs in turns]
            yield {
                "filter, members": name,
                "enkfrun, µs a cycle": f"{median(ours['cycle'] for ours, _ in turns) * 1e6:.1f}",
                "DAPPER, µs": f"{median(theirs['cycle'] for _, theirs in turns) * 1e6:,.0f}",
                "median ratio": f"{median(ratios):.0f}",
                "range": f"{min(ratios):.0f} to {max(ratios):.0f}",
                "enkfrun's RMSE": f"{turns[0][0]['rmse']:.3f}",
                "DAPPER's": f"{long['rmse']:.3f}",
            }
