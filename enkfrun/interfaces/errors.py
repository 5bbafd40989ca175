"""The two errors that users see without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the fix, and the command exits with status 2.

    >>> import enkfrun
    >>> try:
    ...     enkfrun.run("filter=ensfr")
    ... except enkfrun.InputError as error:
    ...     print("Did you mean ensrf?" in str(error))
    True
    """


class RunError(RuntimeError):
    """A run that started could not finish. The command exits with status 1.

    A filter that diverges is no such error: it gives a result with the status `diverged`.

    >>> import enkfrun
    >>> class Broken(enkfrun.Filter):
    ...     def analyse(self, ensemble, predicted, observations):
    ...         raise ValueError("not written yet")
    >>> try:
    ...     enkfrun.run(filter=Broken(), cycles=10)
    ... except enkfrun.RunError as error:
    ...     print("not written yet" in str(error))
    True
    """


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean X?" for the nearest known word, or nothing."""
    by_case = {name.lower(): name for name in known}
    near = get_close_matches(word.lower(), by_case, n=1, cutoff=0.6)
    return f" Did you mean {by_case[near[0]]}?" if near else ""
