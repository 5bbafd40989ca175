"""What departures and the smoother cost the standard Lorenz-96 run, with its files."""

from benchmarks.measure import Rows, command, interleaved, run


def rows() -> Rows:
    plain, saving = interleaved(
        lambda: command("workers=1")[0],
        lambda: command("workers=1 save.departures=true")[0],
        rounds=3,
    )
    yield {
        "what": "the command with `save.departures=true` ÷ without",
        "ratio": f"{saving / plain:.2f}",
    }
    for name in ("ensrf", "etkf members=20"):
        line = f"filter={name} spinup=0 smoother.lag=all"
        run(f"{line} cycles=50")
        short, long = (run(f"{line} cycles={cycles}")["seconds"] for cycles in (500, 5000))
        what = f"`filter={name} smoother.lag=all`: 5,000 cycles ÷ 500"
        yield {"what": what, "ratio": f"{long / short:.1f}"}
