"""Whole commands against F, the time of importing numba, pyarrow and Hydra. They take turns."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

from benchmarks.measure import Rows, interleaved

_SHORT = "cycles=10 spinup=0"


def rows() -> Rows:
    with tempfile.TemporaryDirectory() as folder:

        def python(line: str, status: int = 0, is_first: bool = False) -> Callable[[], float]:
            def seconds() -> float:
                # An installed package has its bytecode.
                variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
                if is_first:
                    variables["ENKFRUN_CACHE"] = tempfile.mkdtemp(dir=folder)
                started, words = time.perf_counter(), [sys.executable, *shlex.split(line)]
                done = subprocess.run(words, cwd=folder, env=variables, capture_output=True)
                if done.returncode != status:
                    raise RuntimeError(done.stderr.decode())
                return time.perf_counter() - started

            return seconds

        floor = python("-c 'import numba, pyarrow.parquet, hydra'")
        python(f"-m enkfrun {_SHORT} output=short")()
        warm = {_SHORT: 0, "inflation.rr=1": 2, "summary short": 0}
        for line, status in warm.items():
            yield _row(line, *interleaved(floor, python(f"-m enkfrun {line}", status), rounds=9))
        for line in (_SHORT, f"filter=etkf {_SHORT}", f"filter=letkf {_SHORT}", "filter=ensrf"):
            first = python(f"-m enkfrun {line}", is_first=True)
            yield _row(line, *interleaved(floor, first, rounds=3), ", compiling")


def _row(line: str, floor: float, seconds: float, remark: str = "") -> dict[str, object]:
    return {
        "command": f"`enkfrun {line}`{remark}",
        "seconds": f"{seconds:.2f}",
        "F, s": f"{floor:.2f}",
        "times F": f"{seconds / floor:.1f}",
    }
