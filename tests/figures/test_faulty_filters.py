"""For each paper, a fault in a filter turns a claim that holds into one that fails."""

from dataclasses import replace

import pandas as pd
import pytest
from faulty_filter import IgnoresObservationError

from enkfrun.figures import whitaker_idealized
from enkfrun.figures.catalogue import FIGURES
from enkfrun.figures.declaration import Runs, Sweep
from enkfrun.figures.schedule import Schedule

pytestmark = pytest.mark.slow
WH02 = "experiment=wh02 cycles=3000 spinup=300"
SPECTRUM = "experiment=so08a_la realizations=1 members=30 spinup=100 cycles=1 save.spectrum=true"
LORENZ = "experiment=so08b initial.spread=0.3 spinup=100 cycles=1500"
FORECASTS = "experiment=ptw10 realizations=1 members=20 spinup=40 cycles=60 save.forecasts=2"

# The figure, the claim's first words, the fault, and small sweeps. The fault goes into the first.
CASES = [
    (
        "wh02-3",
        "Gaspari–Cohn beats the step taper",
        "FullGain",
        {
            "EnSRF": f"{WH02} localization.length=24 inflation.r=1.03",
            "EnKF": f"{WH02} filter=enkf localization.length=15 inflation.r=1.07",
            "step": f"{WH02} localization=step localization.length=6 inflation.r=1.05",
        },
    ),
    (
        "so08a-2",
        "30 members: the symmetric ETKF's spectrum is nearly flat",
        "NoRotationBack",
        {"symmetric ETKF": SPECTRUM},
    ),
    (
        "so08b-5",
        "The DEnKF is almost identical to the ESRF",
        "UnhalvedGain",
        {"DEnKF": f"{LORENZ} inflation.r=1.01", "symmetric ETKF": f"{LORENZ} filter=etkf"},
    ),
    (
        "ptw10-4",
        "All four methods beat NMC",
        "Untransformed",
        {
            "ETR": FORECASTS,
            "hybrid": f"{FORECASTS} filter=hybrid",
            "ETKFa": f"{FORECASTS} filter=etkf inflation=additive",
            "ETKFn": f"{FORECASTS} filter=etkf_uncycled",
            "NMC": FORECASTS.replace("members=20", "filter=var3d"),
        },
    ),
]


def verdict(figure, runs, words):
    claims = figure.claims(figure.data(runs))
    return next(claim.verdict for claim in claims if claim.claim.startswith(words))


@pytest.mark.parametrize(("name", "words", "fault", "lines"), CASES, ids=[c[0] for c in CASES])
def test_a_faulty_filter_makes_a_claim_fail(name, words, fault, lines, tmp_path):
    def judged(*more):
        sweeps = [Sweep(k, [*line.split(), "workers=1"], 5, 0) for k, line in lines.items()]
        sweeps[0].overrides.extend(more)
        figure = replace(FIGURES[name], sweeps=lambda scale: sweeps)
        schedule = Schedule(figure, "desk", tmp_path / "sweeps")
        schedule.run()
        return verdict(figure, schedule.outcome(), words)

    (tmp_path / "own/filter").mkdir(parents=True)
    (tmp_path / "own/filter/faulty.yaml").write_text(f"_target_: faulty_filter.{fault}\n")
    assert judged() == "holds"
    assert judged(f"hydra.searchpath=['file://{tmp_path}/own']", "filter=faulty") == "fails"


def test_a_faulty_filter_makes_a_demonstration_fail(monkeypatch):
    case = FIGURES["whitaker-1"], Runs(pd.DataFrame(), {}, "desk", 0), "The ensemble spins up"
    monkeypatch.setattr(Runs, "seeds", lambda self, count: range(3))
    assert verdict(*case) == "holds"
    monkeypatch.setattr(whitaker_idealized, "EnSRF", IgnoresObservationError)
    assert verdict(*case) == "fails"
