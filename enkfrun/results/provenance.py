"""Whether the runs of a sweep can be compared: same numerics, same truths, same rounding."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from enkfrun.results.stored import StoredRun

_OUTCOME = ("status", "rmse", "spread", "forecast_spread", "innovation_rms")


def differences(runs: Sequence[StoredRun]) -> list[str]:
    """What a reader should be told wherever these runs stand side by side."""
    return [
        *_mixed_numerics(runs),
        *_mixed_files(runs),
        *(_unpaired(runs) or _mixed_machines(runs)),
    ]


def agreement(old: Sequence[StoredRun], new: Sequence[StoredRun]) -> str:
    """Whether runs that were repeated gave the same scores, and if not, what may be why."""
    by_key = {run.metadata["key"]: run for run in new}
    pairs = [(run, by_key.get(run.metadata["key"])) for run in old]
    differing = [
        (before, now)
        for before, now in pairs
        if now is None or any(before.row.get(name) != now.row.get(name) for name in _OUTCOME)
    ]
    if not differing:
        return "The scores are the same as the saved ones, to the last digit."
    share = f" in {len(differing)} of {len(old)} cells" * (len(old) > 1)
    before, now = differing[0]
    if now is None:
        return f"The inputs or settings are not those that were saved{share}."
    causes = []
    if before.metadata["version"] != now.metadata["version"]:
        causes.append(f"by enkfrun {before.metadata['version']}")
    if before.metadata.get("revisions", {}) != now.metadata.get("revisions", {}):
        causes.append("with other numerics")
    if (
        before.row.get("processor")
        and now.row.get("processor")
        and _machine(before) != _machine(now)
    ):
        causes.append(f"on {_machine(before)}")
    made = f" Those were made {', '.join(causes)}." * bool(causes)
    if all(again and _differ_by_rounding(run, again) for run, again in differing):
        return f"The scores are the same as the saved ones, but for rounding.{made}"
    return f"The scores differ from the saved ones{share}.{made}"


def _differ_by_rounding(old: StoredRun, new: StoredRun) -> bool:
    pairs = [(old.row.get(name), new.row.get(name)) for name in _OUTCOME]
    return all(
        math.isclose(a, b) if isinstance(a, float) and isinstance(b, float) else a == b
        for a, b in pairs
    )


def _mixed_files(runs: Sequence[StoredRun]) -> list[str]:
    versions = defaultdict(set)
    for run in runs:
        for file, digest in run.metadata.get("inputs", {}).items():
            versions[file].add(digest)
    return [
        f"These cells were made from different versions of {file}. Repeat their sweeps."
        for file, digests in versions.items()
        if len(digests) > 1
    ]


def _mixed_numerics(runs: Sequence[StoredRun]) -> Iterator[str]:
    """Cells outside a resumed sweep's grid are not run again, so an old one may stay among them."""
    newest: dict[str, tuple[int, str]] = {}
    for run in runs:
        for group, revision in run.metadata.get("revisions", {}).items():
            option = f"{group}={run.row[group]}" if group in run.row else group
            newest[option] = max(newest.get(option, (0, "")), (revision, run.metadata["version"]))
    for option, (revision, version) in newest.items():
        group, _, name = option.partition("=")
        older = [
            run
            for run in runs
            if run.row.get(group, "") == name
            and run.metadata["version"] != version
            and run.metadata.get("revisions", {}).get(group, 1) < revision
        ]
        if older:
            yield (
                f"{len(older)} cells, such as {older[0].folder.name}, may have older numerics of "
                f"{option} than the rest. Repeat the sweep that made them."
            )


def _unpaired(runs: Sequence[StoredRun]) -> list[str]:
    alike = defaultdict(list)
    for run in runs:
        if run.row.get("truth_digest"):
            alike[run.metadata["truth_key"]].append(run)
    for first, *rest in alike.values():
        if others := [run for run in rest if run.row["truth_digest"] != first.row["truth_digest"]]:
            other = next((run for run in others if _machine(run) != _machine(first)), others[0])
            cause = (
                f"They ran on {_machine(first)} and on {_machine(other)}."
                if _machine(first) != _machine(other)
                else "The model may draw random numbers that are not from its `rng`."
            )
            return [
                f"Cells that should share a truth do not, such as {first.folder.name} and "
                f"{other.folder.name}, so comparisons between them are not paired. {cause}"
            ]
    return []


def _mixed_machines(runs: Sequence[StoredRun]) -> list[str]:
    machines = sorted({_machine(run) for run in runs if run.row.get("processor")})
    if len(machines) < 2:
        return []
    return [f"These cells may round differently: they ran on {' and on '.join(machines)}."]


def _machine(run: StoredRun) -> str:
    return f"{run.row['processor']} ({run.row['libraries']})"
