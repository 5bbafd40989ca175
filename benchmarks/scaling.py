"""Whole commands: the main job, and larger rings over the same number of variable-cycles."""

from benchmarks.measure import Rows, command, run


def rows() -> Rows:
    for name in ("ensrf", "letkf"):
        run(f"filter={name} cycles=10")
        for size in (40, 400, 4000, 40_000):
            cycles = 51_000 if size == 40 else 8_000_000 // size
            line = f"filter={name} model.size={size} spinup=0 cycles={cycles}"
            seconds, megabytes = command(f"{line} workers=1")
            yield {
                "filter": name,
                "variables": f"{size:,}",
                "cycles": f"{cycles:,}",
                "µs a cycle and variable": f"{run(line)['cycle'] / size * 1e6:.2f}",
                "command, s": f"{seconds:.1f}",
                "peak MB": f"{megabytes:.0f}",
            }
