"""The QG ocean with 25 members, one thread each, against DAPPER and the Fortran that it ships."""

import numpy as np

from benchmarks.dapper_venv import VENV, dapper
from benchmarks.measure import Rows, Stages, command, interleaved, run, timer


def rows() -> Rows:
    stages = Stages("model=qg")
    forecast = timer(stages.forecast)
    with dapper() as call:
        np.save(VENV / "samples.npy", stages.setup.model.sample(60, np.random.default_rng(0)))
        call("prepare_qg", samples=str(VENV / "samples.npy"))
        yield _row(
            "a model step",
            "Fortran",
            *interleaved(lambda: forecast() / 100, lambda: call("qg_step")["step"]),
        )
        ours, *theirs = interleaved(
            lambda: run("model=qg spinup=0 cycles=40")["cycle"],
            *(
                lambda name=name: call(
                    "qg", method=name, N=25, infl=1.06, loc_rad=15, taper="Gauss"
                )["cycle"]
                for name in ("SL_EAKF", "LETKF")
            ),
            rounds=2,
        )
    for name, seconds in zip(("SL_EAKF", "LETKF"), theirs, strict=True):
        yield _row("a cycle", f"DAPPER's {name}", ours, seconds)
    yield _row(
        "the serial analysis", "our forecast", *interleaved(timer(stages.analysis), forecast)
    )
    print("\n`enkfrun model=qg` takes {:.0f} s and {:.0f} MB.".format(*command("model=qg")))


def _row(what: str, against: str, ours: float, theirs: float) -> dict[str, object]:
    return {
        "what": what,
        "ms": f"{ours * 1e3:.3g}",
        "against": against,
        "its ms": f"{theirs * 1e3:,.1f}",
        "ratio": f"{theirs / ours:.1f}",
    }
