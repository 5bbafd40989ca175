"""How much memory a run may take: here, or in the Slurm task that it will be."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from enkfrun.interfaces.errors import InputError

_GROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")


class Memory(NamedTuple):
    limit: float
    """In bytes."""
    remedy: str = ""

    def require(self, needed: float) -> float:
        if needed > self.limit:
            raise InputError(
                f"This run needs about {needed / 1e9:,.1f} GB of memory, and there are "
                f"{self.limit / 1e9:,.1f} GB. {self.remedy}Lower model.size, members, cycles or "
                "smoother.lag; for a large state, use filter=ensrf or letkf with a taper."
            )
        return needed


@cache
def memory_here() -> Memory:
    """The machine's, or less within a container or a Slurm job."""
    import psutil

    limits: list[float] = [psutil.virtual_memory().total, *_limits_of_control_groups()]
    variable = os.environ.get
    limits.append(_bytes(variable("SLURM_MEM_PER_NODE")))
    limits.append(_bytes(variable("SLURM_MEM_PER_CPU")) * int(variable("SLURM_CPUS_ON_NODE") or 1))
    return Memory(min(limits))


def _limits_of_control_groups() -> Iterator[int]:
    """A container's limit is on the root, and a job's on its own group or on one above it."""
    paths = [Path("/")]
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            paths += [Path(own), *Path(own).parents] * (controllers in ("", "memory"))
    for path in set(paths):
        for name in (f".{path}/memory.max", f"memory{path}/memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                yield int((_GROUPS / name).read_text())


def memory_of_task(launcher: Mapping[str, Any]) -> Memory:
    """What Hydra's launcher asks Slurm for. If it asks for nothing, only the site knows."""
    more = {key.replace("-", "_"): x for key, x in launcher["additional_parameters"].items()}
    per_node = more.get("mem") or (launcher["mem_gb"] and f"{launcher['mem_gb']}G")
    per_cpu = more.get("mem_per_cpu") or launcher["mem_per_cpu"]
    limit = min(_bytes(per_node), _bytes(per_cpu) * cpus_of_task(launcher))
    return Memory(limit, "Ask Slurm for more with hydra.launcher.mem_gb. Or: ")


def cpus_of_task(launcher: Mapping[str, Any]) -> int:
    more = launcher.get("additional_parameters") or {}
    return int(
        more.get("cpus-per-task") or more.get("cpus_per_task") or launcher["cpus_per_task"] or 1
    )


def _bytes(size: Any) -> float:
    """Slurm's sizes are binary, in megabytes unless they have a unit, and 0 means all there is."""
    found = re.fullmatch(r"(\d+)([KMGT]?)B?", str(size).upper())
    amount = int(found[1]) << 10 * (1 + "KMGT".index(found[2] or "M")) if found else 0
    return amount or math.inf
