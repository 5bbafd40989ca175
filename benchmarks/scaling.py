"""Larger rings on one thread. Each takes turns with the ring of 4,000."""

from functools import partial

from benchmarks.measure import Rows, command, cycle_seconds, interleaved


def _line(name: str, size: int) -> str:
    cycles = max(4_000_000 // size, 20)
    return f"filter={name} model.size={size} spinup=0 cycles={cycles} divergence.mean=null"


def rows() -> Rows:
    for name, sizes in (("ensrf", (40, 400, 40_000, 400_000)), ("letkf", (40, 40_000))):
        for size in sizes:
            turns = (partial(cycle_seconds, _line(name, each)) for each in (4000, size))
            usual, own = interleaved(*turns, rounds=3)
            yield {
                "filter": name,
                "variables": f"{size:,}",
                "time for each variable ÷ that at 4,000": f"{own / size / (usual / 4000):.2f}",
                "peak MB": f"{command(_line(name, size) + ' workers=1')[1]:.0f}",
            }
