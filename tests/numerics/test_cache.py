import errno
import fcntl
import runpy
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest
from helpers import ROOT

import enkfrun
from enkfrun.interfaces import progress
from enkfrun.numerics import jit
from enkfrun.numerics.cache import cache_folder, cached_array


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("ENKFRUN_CACHE", str(tmp_path / "cache"))


def compiles():
    """Whether a kernel that is defined anew has to be compiled."""
    Path("twice.py").write_text(
        "from enkfrun.numerics.jit import leaf\n@leaf\ndef twice(x):\n    return 2 * x\n"
    )
    twice = runpy.run_path("twice.py", run_name="helpers")["twice"]
    assert twice(2.5) == 5
    return bool(twice.stats.cache_misses)


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:99], lambda b: b[:-9] + b"x" * 9])
def test_a_damaged_kernel_is_compiled_again_once(damage):
    assert compiles()
    (file,) = Path("cache/kernels").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize(
    ("edited", "matters"),
    [
        ("numerics/ensemble_space.py", True),
        ("numerics/lanes.py", True),
        ("numerics/jit.py", True),
        ("numerics/helmholtz.py", False),
        ("numerics/new.py", False),
    ],
)
def test_a_kernel_depends_on_just_the_files_that_it_draws_on(edited, matters, monkeypatch):
    def digest(copy, addition):
        for folder in ("numerics", "interfaces"):
            shutil.copytree(ROOT / "enkfrun" / folder, copy / folder)
        with (copy / edited).open("a") as file:
            file.write(addition)
        monkeypatch.setattr(jit, "_THIS_FILE", copy / "numerics/jit.py")
        return jit._sources_digest(copy / "numerics/local_transform.py")

    before = digest(Path("a/enkfrun").absolute(), "")
    assert (digest(Path("b/enkfrun").absolute(), "WIDTH = 4\n") != before) == matters


def test_an_unwritable_cache_is_named_and_the_work_goes_on():
    Path("cache").touch()
    said, listener = [], progress.Listener()
    listener.warn = said.append
    with progress.listening(listener):
        assert compiles()
        assert list(cached_array("ones", {}, lambda: np.ones(2))) == [1, 1]
        assert list(cached_array("ones", {}, lambda: np.zeros(2))) == [1, 1]
    assert ["ENKFRUN_CACHE" in message for message in said] == [True, True]


@pytest.mark.parametrize("cause", [errno.ENOLCK, errno.ENOSYS])
def test_arrays_are_cached_on_a_disk_without_locks(cause, monkeypatch):
    def refuse(*_):
        raise OSError(cause, "No locks available")

    def ones():
        markers = cache_folder().glob("*.lock")
        assert not any(each.read_bytes() for each in markers), "a kill now would leave a marker"
        return np.ones(2)

    monkeypatch.setattr(fcntl, "flock", refuse)
    cached_array("ones", {}, ones)
    assert list(cached_array("ones", {}, lambda: np.zeros(2))) == [1, 1]


def test_turning_off_numba_is_refused_with_the_reason(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(enkfrun.InputError, match=r"NUMBA_DISABLE_JIT.*vector instructions"):
        compiles()
