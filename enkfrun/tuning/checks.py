"""Refusing a search or a comparison whose answer would mean nothing."""

from enkfrun.config.overrides import key_of
from enkfrun.interfaces.errors import InputError
from enkfrun.results.ranking import checked_margin
from enkfrun.tuning.contenders import TOLD_TO_THE_FILTER, Contender, as_of_observations
from enkfrun.tuning.request import IN_A_FILE, Request
from enkfrun.tuning.rounds import MOST_SEEDS

_SAME_FOR_ALL = ("seed", "cycles", "spinup", "realizations", "start", "end")


def check_request(request: Request) -> None:
    for key in {key_of(text) for text in request.overrides} & IN_A_FILE.keys():
        flag = {"tune": "--no-tune", "maximize": "--maximize", "contenders": "--contender"}
        raise InputError(
            f"{key} is not a key of the config. "
            f"Write it as a flag: {flag.get(key, f'--{key} VALUE')}."
        )
    if request.budget is not None and not (type(request.budget) is int and request.budget > 0):
        raise InputError(f"The budget must be a whole number of cycles, not {request.budget}.")
    checked_margin(request.margin)
    check_seeds(request.seeds)
    check_seeds(request.final_seeds)
    if (by := request.by_key) in (*_SAME_FOR_ALL, "output", "workers"):
        raise InputError(f"{by} must be the same for all contenders, so it cannot follow --by.")
    if request.by and "interval(" in request.by:
        raise InputError(f"--by needs a list of values, as in --by {by}=5,10,20.")
    if request.by != by and by in set(map(key_of, request.overrides)):
        raise InputError(f"{by} is given twice: with --by, and as an override. Remove one of them.")


def check_seeds(seeds: int | None) -> None:
    if seeds is not None and not (type(seeds) is int and 2 <= seeds <= MOST_SEEDS):
        raise InputError(f"seeds must be a whole number from 2 to {MOST_SEEDS:,}, not {seeds}.")


def check_score(contenders: list[Contender], score: str, by: str | None, ranks: bool) -> None:
    """The built-in scores that a contender could win without being better."""
    if score in (contenders[0].cell.config.get("scores") or {}):
        return
    if any(word in score for word in ("spread", "ratio")):
        raise InputError(
            f"{score} is not better for being lower or higher, so it cannot be the score. "
            "log_score rewards a spread that fits the errors."
        )
    differing = [key for each in contenders for key in each.choices if ranks and key != by]
    varying = [*differing, *(key for each in contenders for key in each.ranges)]
    for key in (key for key in varying if key.endswith(".gross_error")):
        if score == "log_likelihood" or "innovation" in score:
            raise InputError(
                f"{score} leaves out rejected observations, so the least {key} would win. "
                "Use --score log_score, which counts them all."
            )
    unseen = TOLD_TO_THE_FILTER
    if not contenders[0].has_truth:
        unseen += ("observations.variance", "observations.relative_error")
    for key in differing if "log_" in score or "innovation" in score else ():
        meaning = as_of_observations(key)
        if meaning.partition(".")[0] == "observations" and meaning not in unseen:
            raise InputError(
                f"{key} gives the contenders different observations, so {score} cannot "
                "compare them. Give it one value."
            )


def check_comparable(contenders: list[Contender]) -> None:
    """Of those that are ranked together."""
    if len(contenders) < 2:
        raise InputError(
            "compare needs two or more contenders that differ, as in filter=ensrf,enkf. "
            "For one alone, use tune."
        )
    for key in (key for each in contenders for key in each.choices if key in _SAME_FOR_ALL):
        more = " For more fresh seeds, add --seeds N." * (key == "seed")
        raise InputError(f"{key} must be the same for all contenders. Give it one value.{more}")
    if len({each.cell.settings.seed for each in contenders}) > 1:
        raise InputError("seed must be the same for all contenders. Give it once, for all.")
