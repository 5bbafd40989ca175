"""Commands for the user to paste into a shell."""

import re
import shlex
import sys
from collections.abc import Iterable

_PLAIN = re.compile(r"[\w@+=:,./-]+", re.ASCII)
_ACTIVE_IN_DOUBLE_QUOTES = re.compile(r'["$`!]|\\(\\|$)')


def shell_line(words: Iterable[str]) -> str:
    """With double quotes wherever they will do, since cmd.exe knows no others."""
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if _PLAIN.fullmatch(word):
        return word
    if sys.platform == "win32":
        # Backslashes are doubled before a quote. "" keeps cmd.exe within the quotes, unlike \".
        return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'
    return shlex.quote(word) if _ACTIVE_IN_DOUBLE_QUOTES.search(word) else f'"{word}"'
