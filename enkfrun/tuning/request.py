"""What `tune` or `compare` is asked: on the command line, from Python, or in a YAML file."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from enkfrun.config.composer import open_composer
from enkfrun.config.overrides import key_of, parse_axis
from enkfrun.config.plan import Plan, make_plan
from enkfrun.config.schema import checked
from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError, did_you_mean

_WITH_A_VALUE: dict[str, type] = {
    "config_dir": str,
    "config_name": str,
    "budget": int,
    "seeds": int,
    "final_seeds": int,
    "score": str,
    "margin": float,
    "by": str,
    "baseline": str,
}
IN_A_FILE: dict[str, Any] = {
    "contenders": Any,
    "by": str,
    "baseline": str,
    "budget": int,
    "seeds": int,
    "score": str,
    "maximize": bool,
    "margin": float,
    "tune": bool,
}
"""The keys of a YAML file's `study` section."""


@dataclass(frozen=True)
class Request:
    """docs/tuning.md explains each flag."""

    overrides: Sequence[str]
    config_dir: str | Path | None = None
    config_name: str | None = None
    objects: dict[str, Any] | None = None
    budget: int | None = None
    seeds: int | None = None
    score: str | None = None
    tunes: bool = True
    margin: float | None = None
    by: str | None = None
    """KEY=A,B,C; or only the key, if its values are among the overrides."""
    baseline: str | None = None
    maximize: bool = False
    contenders: Mapping[str, str] = field(default_factory=dict)
    """For each name, the overrides that make that contender, in one line."""
    final_seeds: int | None = None
    """The fresh seeds after `rerun --seeds`. Unlike `seeds`, they take nothing from the search."""

    def words(self, command: str) -> list[str]:
        """As it would be typed after `enkfrun`."""
        given = {name: x for name in _WITH_A_VALUE if (x := getattr(self, name)) is not None}
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
        flags += [f"--contender={name}: {line}" for name, line in self.contenders.items()]
        flags += ["--maximize"] * self.maximize + ["--no-tune"] * (not self.tunes)
        return [command, *self.overrides, *flags]

    @classmethod
    def of(cls, words: Sequence[str]) -> "Request":
        """The inverse of `words`."""
        flags = [word[2:].partition("=")[::2] for word in words[1:] if word.startswith("--")]
        given = {name.replace("-", "_"): value for name, value in flags}
        return cls(
            [word for word in words[1:] if not word.startswith("--")],
            tunes="no_tune" not in given,
            maximize="maximize" in given,
            contenders=named_contenders([value for name, value in flags if name == "contender"]),
            **{name: kind(given[name]) for name, kind in _WITH_A_VALUE.items() if name in given},
        )

    @property
    def by_key(self) -> str | None:
        return self.by and key_of(self.by)

    def plan(self, overrides: Sequence[str]) -> Plan:
        return make_plan(overrides, True, self.config_dir, self.config_name, self.objects)

    def quiet_plan(self, overrides: Sequence[str]) -> Plan:
        """The user has already seen what planning these overrides has to say."""
        with progress.listening(progress.Listener()):
            return self.plan(overrides)

    @property
    def own_folder(self) -> Path | None:
        return Path(self.config_dir).expanduser().resolve() if self.config_dir else None

    def completed(self, ranks: bool) -> "Request":
        """With what its YAML files say under `study`. What was typed wins."""
        section = self._study_section()
        if not ranks:
            section = {k: x for k, x in section.items() if k not in ("baseline", "margin", "tune")}
        listed, typed = section.pop("contenders", {}), set(map(key_of, self.overrides))
        if isinstance(listed, dict):
            shared, named = [], {str(name): _in_one_line(each) for name, each in listed.items()}
        else:
            shared, named = words_of(_in_one_line(listed)), {}
        return replace(
            self,
            overrides=[*(word for word in shared if key_of(word) not in typed), *self.overrides],
            contenders=self.contenders or named,
            tunes=section.pop("tune", True) and self.tunes,
            maximize=(section.pop("maximize", False) and not self.score) or self.maximize,
            **{name: value for name, value in section.items() if getattr(self, name) is None},
        )

    def _study_section(self) -> dict[str, Any]:
        if not (self.config_dir or self.config_name):
            return {}
        chosen = [word for word in self.overrides if key_of(word) == "experiment"][-1:]
        with open_composer(self.own_folder, self.config_name, self.overrides) as composer:
            texts = (composer.spelled_for_hydra(parse_axis(word).choices[0]) for word in chosen)
            whole = composer.compose(tuple(texts)).whole
            try:
                node = whole.get("study") or {}
                section: Any = OmegaConf.to_container(OmegaConf.create({"": node}), resolve=True)
            except OmegaConfBaseException as error:
                raise InputError(f"study: {str(error).splitlines()[0]}.") from None
        section = checked("study", section[""], dict[str, Any])
        for name in section.keys() - IN_A_FILE.keys():
            raise InputError(
                f"study.{name} is not a setting.{did_you_mean(name, IN_A_FILE)} "
                f"(study has: {', '.join(IN_A_FILE)})"
            )
        given = {name: value for name, value in section.items() if value is not None}
        return {name: checked(f"study.{name}", x, IN_A_FILE[name]) for name, x in given.items()}


def named_contenders(flags: Sequence[str]) -> dict[str, str]:
    """From the values of --contender."""
    named = {}
    for flag in flags:
        name, colon, line = f"{flag} ".partition(": ")
        if not (name and colon) or name in named:
            raise InputError(
                f"--contender {flag} needs a name of its own and a colon, as in "
                '--contender "LETKF: filter=letkf".'
            )
        named[name] = line.strip()
    return named


def _in_one_line(overrides: Any) -> str:
    return shlex.join(map(str, overrides)) if isinstance(overrides, list) else str(overrides or "")


def words_of(line: str) -> list[str]:
    """A contender's overrides. Backslashes stay, since they may be those of a Windows path."""
    reader = shlex.shlex(line, posix=True)
    reader.whitespace_split, reader.escape, reader.commenters = True, "", ""
    try:
        words = list(reader)
    except ValueError:
        raise InputError(f"A quote is not closed in the contender {line}.") from None
    for word in (word for word in words if "=" not in word):
        raise InputError(f"A contender is made of overrides, such as filter=letkf, and not {word}.")
    return words
