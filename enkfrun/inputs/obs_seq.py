"""DART's observation sequences, as text."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from enkfrun.inputs.files import TableFile
from enkfrun.inputs.headings import plain
from enkfrun.inputs.table import Table, abridged
from enkfrun.interfaces.errors import InputError

RING_POSITION = "ring_position"
"""The heading of positions from 0 to 1 round a ring of variables."""
_NO_VALUE = -888888.0
_ON_RING = "RAW_STATE_VARIABLE"
_VERTICAL = {1: "level", 2: "pressure (Pa)", 3: "height (m)", 4: "scale height"}
"""By DART's code. The other codes are the surface, and no level at all."""
_WORST_QUALITY = 3
"""DART's default input_qc_threshold."""
_REAL_DAYS = 100_000
"""A model with a calendar counts days from 1601; one without counts them from its own start."""


def read_obs_seq(file: TableFile, text: str) -> Table:
    """Read identity observations, those at a position on a ring, and those on the sphere."""
    # Fortran writes 1.5D+00.
    path, text = file.path, re.sub(r"(?<=\d)[dD](?=[+-]\d)", "e", text)
    head, *blocks = re.split(r"^ *OBS +\d+ *\n", text, flags=re.MULTILINE)
    counts = re.search(r"num_copies: *(\d+) +num_qc: *(\d+)\s+num_obs: *(\d+).*\n", head)
    if counts is None:
        raise InputError(f"{path} begins as a DART obs_seq file, and has no num_copies line.")
    copies, checks, total = map(int, counts.groups())
    kinds = dict(re.findall(r"^ *(\d+) +([A-Za-z]\w*) *$", head[: counts.start()], re.MULTILINE))
    lines = head[counts.end() :].split("\n")
    labels = [" ".join(line.split()) for line in lines[: copies + checks]]
    observed = next((n for n in range(copies) if "observation" in labels[n].lower()), None)
    if observed is None:
        raise InputError(
            f"{path} is a DART template: it says where to observe, and holds no observed values. "
            "Give the obs_seq.out that perfect_model_obs makes from it."
        )
    if len(blocks) != total:
        raise InputError(f"{path} holds {len(blocks)} of its {total} observations. Copy it again.")
    numbered = {"value": observed} | {labels[n]: n for n in range(copies, copies + checks)}

    records, rows, row = [], [], head.count("\n") + 1
    for block in blocks:
        lines = [line.strip() for line in block.strip("\n ").split("\n")]
        try:
            numbers = {name: float(lines[n]) for name, n in numbered.items()}
            records.append(_definition(f"{path}, row {row}", lines, kinds) | numbers)
        except InputError:
            raise
        except (ValueError, IndexError):
            raise InputError(f"{path}, row {row}: this observation is damaged.") from None
        rows.append(row)
        row += block.count("\n") + 1
    frame = pd.DataFrame(records, columns=None if records else ["time", *numbered])
    times = frame["time"].to_numpy("timedelta64[s]")
    is_dated = (times > np.timedelta64(_REAL_DAYS, "D")).any()
    frame["time"] = (np.datetime64("1601-01-01") + times).astype(str) if is_dated else times
    columns = pa.table(dict(frame.replace({"value": _NO_VALUE}, np.nan).items())).columns
    table = Table(file, list(frame), columns, np.array(rows))
    if others := labels[:observed] + labels[observed + 1 : copies]:
        table.notes.append(f"not used: {abridged(others, 4)}")
    # "DART quality control" is the verdict of an earlier assimilation, and not of the data.
    for label in [label for label in labels[copies:] if not label.startswith("DART")][:1]:
        if plain(label) not in map(plain, file.quality):
            table.selectors.add(table.headings.index(label))
            table = table.keep(frame[label].to_numpy() <= _WORST_QUALITY)
            if failed := len(records) - len(table):
                table.revision = 3
                table.notes.append(f"those whose {label} is above 3 ({failed}) are left out")
    return table


def _definition(where: str, lines: list[str], kinds: dict[str, str]) -> dict[str, Any]:
    """Return one observation's time, kind, position and variance."""
    start, end = lines.index("obdef"), lines.index("kind")
    geometry, kind = lines[start + 1], int(lines[end + 1])
    position = [float(word) for word in " ".join(lines[start + 2 : end]).split()]
    name = kinds.get(str(kind), f"kind {kind}")
    place: dict[str, Any]
    if kind < 0:
        place = {"variable": -kind - 1}
    elif geometry == "loc1d" and name == _ON_RING:
        place = {RING_POSITION: position[0]}
    elif geometry in ("loc2s", "loc3d"):
        longitude, latitude = map(math.degrees, position[:2])
        # A pole written in radians may be a rounding error beyond 90°.
        place = {"variable": name, "latitude": round(latitude, 10), "longitude": longitude % 360}
        if geometry == "loc3d" and position[3] in _VERTICAL:
            place[_VERTICAL[int(position[3])]] = position[2]
    else:
        raise InputError(
            f"{where}: {name} ({geometry}) needs DART's own forward operator. Only identity "
            f"observations, {_ON_RING} on a ring, and places on the sphere can be read. "
            "Write a table, and give observations.operator."
        )
    seconds, days = map(int, lines[-2].split())
    return {"time": seconds + 86400 * days, **place, "variance": float(lines[-1])}
