"""Write docs/options.md from the comments in conf/."""

import re
from collections.abc import Iterator
from pathlib import Path

from enkfrun.config.groups import CONF, GROUPS, description, documented_keys, options_in
from enkfrun.config.plan import make_plan
from enkfrun.config.schema import spelled

PAGE = Path(__file__).parents[1] / "options.md"
INTRODUCTION = """# Options and keys

This page lists every setting. In `enkfrun inflation=rtps inflation.alpha=0.5`, the word `inflation`
is a *group*, `rtps` is one of its *options*, and `inflation.alpha` is a *key* of that option.

A model, a filter and an experiment may each bring values for other keys. The filter's win over the
model's, the experiment's win over both, and what you type wins over all. Add `--cfg job` to a
command to print its final settings. `make docs` writes this page from the files in `conf/`."""
MODELS = ("l96", "l63", "l96_two_scale", "l05", "ks", "la", "qg", "gcm")
SET_UP = """members cycles spinup initial.spread localization localization.length inflation
inflation.r inflation.stage observations observations.variance observations.every"""


def default(text: str) -> str:
    return "required" if text == "???" else "by model" if "${" in text else f"`{text}`"


def top_level() -> Iterator[str]:
    yield "\n## Top level\n\n| key | default | meaning |\n|---|---|---|"
    section = ""
    for line in (CONF / "config.yaml").read_text("utf-8").splitlines():
        if heading := re.fullmatch(r"(\w+):", line):
            section = heading[1] + "."
        elif found := re.fullmatch(r"( *)(\w+): (.*?)  # (.*)", line):
            yield f"| `{section * bool(found[1])}{found[2]}` | {default(found[3])} | {found[4]} |"


def by_model() -> Iterator[str]:
    yield "\n## Each model's set-up\n"
    yield f"| key | {' | '.join(MODELS)} |\n{'|---' * (len(MODELS) + 1)}|"
    configs = [make_plan([f"model={name}"]).cells[0].flat() for name in MODELS]
    for key in SET_UP.split():
        yield f"| `{key}` | {' | '.join(spelled(config.get(key, '')) for config in configs)} |"


def group(name: str) -> Iterator[str]:
    yield f"\n## `{name}`"
    if (CONF / name / "_extras.yaml").exists():
        yield "\nEvery option takes these keys, your own too:\n"
        for key, (value, meaning) in documented_keys(name, "_extras").items():
            yield f"- `{key}` ({default(value)}): {meaning}"
    seen: dict[tuple[str, tuple[str, str]], str] = {}
    for option in options_in(CONF / name):
        yield f"\n**`{option}`**: {description(name, option)}"
        rows, shared = [], {}
        for key, (value, meaning) in documented_keys(name, option).items():
            first = seen.setdefault((key, (value, meaning)), option)
            if first == option:
                rows.append(f"- `{key}` ({default(value)}): {meaning}")
            else:
                shared.setdefault(first, []).append(f"`{key}`")
        rows += [f"- {', '.join(keys)}: as for `{first}`" for first, keys in shared.items()]
        yield from ["", *rows] if rows else []


def page() -> str:
    groups = [line for name in (*GROUPS, "experiment") for line in group(name)]
    return "\n".join([INTRODUCTION, *top_level(), *by_model(), *groups, ""])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
