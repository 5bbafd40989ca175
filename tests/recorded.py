"""Short runs of every option, as stored/numbers.json has them. `make numbers` runs this file."""

import json
import os
import warnings

import numpy as np
from helpers import ROOT, cell, run
from stored_states import from_stored_states

from enkfrun.config.groups import CONF, GROUPS, options_in

FILE = ROOT / "tests/stored/numbers.json"
RECORDED = json.loads(FILE.read_text("utf-8"))
SCORES = ("rmse", "spread", "forecast_rmse", "innovation_rms")
BY_DEFAULT = {
    "model=l96",
    "inflation=multiplicative",
    "localization=gaspari_cohn",
    "observations=all",
    "observations=stations",
    "model_error=none",
}
NEEDS_A_FILE = {"localization=climatological"}
POOLED = [f"model={name} model.samples=8 members=6 spinup=0 cycles=2" for name in ("qg", "gcm")]


def unrecorded():
    words = {word for line in RECORDED for word in line.split()} | BY_DEFAULT | NEEDS_A_FILE
    return [
        text
        for group in GROUPS
        for name in options_in(CONF / group)
        if (text := f"{group}={name}") not in words
    ]


def measure(line):
    with warnings.catch_warnings(action="ignore"), from_stored_states():
        result = run(line.replace("examples/", f"{ROOT}/examples/"))
    scores = result.summary.iloc[0][list(SCORES)].dropna().astype(float).to_dict()
    if line in POOLED:
        # The stored states stand in for the model's free run, so its start is recorded too.
        _, state = next(cell(line).build().model.free_run())
        scores["free_run_rms"] = float(np.sqrt(np.mean(state**2)))
    return {"revisions": result._runs[0].metadata["revisions"], "scores": scores}


if __name__ == "__main__":
    for line in [*filter(None, [os.environ.get("ADD")]), *RECORDED]:
        now = measure(line)
        if RECORDED.setdefault(line, now)["revisions"] != now["revisions"]:
            RECORDED[line] = now
    for option in unrecorded():
        line = f"{option} cycles=4 spinup=0 divergence.mean=null"
        RECORDED[line] = measure(line)
    FILE.write_text(json.dumps(RECORDED, indent=1) + "\n", "utf-8")
