"""The YAML files that ship with the package, read as documentation."""

import re
from pathlib import Path

GROUPS = ("model", "filter", "localization", "inflation", "observations", "model_error")

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""Inside the package in a wheel; beside it in a checkout."""


def options_in(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("[!_]*.yaml"))


def _text(group: str, option: str) -> str:
    return (CONF / group / f"{option}.yaml").read_text(encoding="utf-8")


def description(group: str, option: str) -> str:
    """The file's opening comment."""
    return re.findall(r"^# (?!@package)(.*)", _text(group, option), re.MULTILINE)[0]


def documented_keys(group: str, option: str) -> dict[str, tuple[str, str]]:
    """Each key's default and comment, in the file and in the shared files that it includes."""
    text, keys = _text(group, option), {}
    for shared in re.findall(r"(?:defaults: \[|  - )(_[a-z]+)\b", text):
        keys.update(documented_keys(group, shared))
    for key, default, comment in re.findall(r"^ *(\w+): (.*?)  # (.*)", text, re.MULTILINE):
        keys[key] = default, comment
    return keys


def options_with(group: str, key: str) -> list[str]:
    return [name for name in options_in(CONF / group) if key in documented_keys(group, name)]
