"""What a method adds to the main job's cycle."""

from benchmarks.measure import Rows, interleaved, run

_METHODS = (
    "inflation=rtps",
    "inflation=rtpp",
    "inflation=adaptive",
    "localization=sampling_error localization.length=24",
    "localization=sampling_error inflation.r=1.1",
)


def rows() -> Rows:
    run("cycles=30000")
    for line in _METHODS:
        run(f"{line} cycles=10")
        plain, changed = interleaved(
            *(lambda each=each: run(f"{each} cycles=30000")["cycle"] for each in ("", line)),
            rounds=7,
        )
        yield {"with": f"`{line}`", "times the main job's": f"{changed / plain:.1f}"}
