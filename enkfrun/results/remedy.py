"""What to run next, after a run that diverged or whose settings do not suit it."""

from collections.abc import Sequence

import yaml

from enkfrun.config import tuned
from enkfrun.config.groups import CONF
from enkfrun.config.overrides import key_of, parse_axis
from enkfrun.results.commands import command_like, typed_overrides
from enkfrun.results.reader import Result
from enkfrun.results.stored import StoredRun

_MEMBERS_WITHOUT_A_TAPER = 40
_TUNE = "This searches for settings that keep the truth:"


def remedy(result: Result) -> tuple[str, str | None]:
    """For a diverged run: a sentence, and the command that it introduces, if one can help.

    The command has tuned=true where its table was measured on this problem. Otherwise it is `tune`.
    """
    run = _first_diverged(result)
    if "truth blew up" in run.row["message"] or "model.lower" in run.row["message"]:
        return "No setting of the filter can prevent that.", None
    typed = typed_overrides(run)
    problem = [word for word in typed if not tuned.is_of_the_method(key_of(word))]
    model, filter_, sentence = run.row["model"], run.row["filter"], ""
    is_measured = _is_the_measured_problem(run, problem)
    if is_measured and (purpose := tuned.purpose(model, filter_)):
        if filter_ not in tuned.FOR_FEW_VARIABLES:
            return purpose, None
        filter_, sentence = tuned.FOR_FEW_VARIABLES[filter_], f"{purpose} "
        problem = [*(word for word in problem if key_of(word) != "filter"), f"filter={filter_}"]
    settings = tuned.measured_settings(model, filter_)
    if is_measured and settings and (sentence or not _has_only(run, typed, settings)):
        sentence += f"These settings were measured to keep the truth with filter={filter_}:"
        return sentence, command_like(run, [*problem, "tuned=true"])
    if not (run.row["members"] or run.row["inflation"] != "none" or _tuned_keys_of_filter(run)):
        return f"filter={filter_} has nothing to tune. Choose another filter.", None
    return _TUNE, _tune_command(run, _safer_start(run, typed))


def tune_command(result: Result) -> str:
    """The run as an `enkfrun tune`, which is free to change its inflation and its taper."""
    run = result._runs[0]
    return _tune_command(run, typed_overrides(run))


def _first_diverged(result: Result) -> StoredRun:
    return next((run for run in result._runs if run.row["status"] == "diverged"), result._runs[0])


def _is_the_measured_problem(run: StoredRun, problem: Sequence[str]) -> bool:
    keys = [key_of(word) for word in problem]
    has_own_limit = any(key.startswith("divergence") for key in keys)
    return not (run.metadata.get("config_dir") or has_own_limit or tuned.changing_the_problem(keys))


def _has_only(run: StoredRun, typed: Sequence[str], settings: Sequence[str]) -> bool:
    """Whether the run already had these settings of the method, and no others."""
    wanted = {key_of(word): parse_axis(word).choices[0].value for word in settings}
    others = {key for key in map(key_of, typed) if tuned.is_of_the_method(key)} - {"tuned"}
    return others <= wanted.keys() and all(run.row.get(k) == x for k, x in wanted.items())


def _safer_start(run: StoredRun, typed: Sequence[str]) -> list[str]:
    """No inflation makes up for too few members or for a missing taper, so a search needs those."""
    measured = tuned.measured_settings(run.row["model"], run.row["filter"])
    members = run.row["members"]
    if measured is None:
        is_too_few = run.row["localization"] == "none" and members
        least = _MEMBERS_WITHOUT_A_TAPER if is_too_few else 0
    else:
        least = next((int(word[8:]) for word in measured if word.startswith("members=")), 0)
        typed = [word for word in typed if word != "localization=none"]
        own = {*map(key_of, typed), "members", "inflation", "localization"}
        typed = [*typed, *(word for word in measured if key_of(word) not in own)]
    if members and members < least:
        return [*(word for word in typed if key_of(word) != "members"), f"members={least}"]
    return list(typed)


def _tune_command(run: StoredRun, words: Sequence[str]) -> str:
    of_filter = _tuned_keys_of_filter(run)

    def is_set_free(key: str) -> bool:
        return key in of_filter or key in tuned.USUALLY_TUNED or key.startswith("save")

    words = [word for word in words if not is_set_free(key_of(word))]
    is_ensemble_or_kalman = run.row["members"] or run.row["filter"] == "kalman"
    if run.row["inflation"] == "none" and is_ensemble_or_kalman and not of_filter:
        words = [word for word in words if key_of(word) != "inflation"]
        words.append("inflation=multiplicative")
    return command_like(run, words, "tune")


def _tuned_keys_of_filter(run: StoredRun) -> set[str]:
    """Those that a built-in filter declares in its YAML file."""
    file = CONF / "filter" / f"{run.row['filter']}.yaml"
    declared = yaml.safe_load(file.read_bytes()) if file.is_file() else {}
    return {f"filter.{name}" for name in declared.get("filter", declared).get("_tune_", {})}
