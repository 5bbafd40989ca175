"""Tune a filter on a file of observations, where there is no truth to score against."""

from pathlib import Path

import enkfrun

here = Path(__file__).parent
result = enkfrun.sweep(
    "model=lorenz63",
    "observations=file",
    f"observations.path={here / 'observations.csv'}",
    "inflation.r=1.0,1.1,1.3,1.8",
    config_dir=here / "conf",
)
print(result.summary[["inflation.r", "innovation_rms", "spread", "observations_missing"]])
