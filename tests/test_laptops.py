"""What Windows and macOS do differently, simulated here."""

import os
import re
import shlex
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import filelock
import psutil
import pytest
from helpers import COMMAND, ROOT, command, run, sweep
from hypothesis import given
from hypothesis import strategies as st

import enkfrun
from enkfrun.cli.main import _without_quotes
from enkfrun.config import memory
from enkfrun.interfaces.shell import shell_line
from enkfrun.results import folders

OWN = "model=custom model.step=model.py:step model.dt=1 model.initial=[1] model.noise=1 inflation=none cycles=5 spinup=0"
simulated = pytest.mark.skipif(sys.platform == "win32", reason="a simulation that needs POSIX")


def as_cmd_splits(line):
    """cmd.exe's operators, then Microsoft's rules in "Parsing C command-line arguments"."""
    assert not re.search(r"[&|<>^]", "".join(line.split('"')[::2]))
    words, word, inside = [], None, False
    while line:
        slashes = re.match(r"\\*", line)[0]
        if line[len(slashes) :].startswith('"'):
            word, line = (word or "") + slashes[: len(slashes) // 2], line[len(slashes) + 1 :]
            if len(slashes) % 2:
                word += '"'
            elif inside and line.startswith('"'):
                word, line = word + '"', line[1:]
            else:
                inside = not inside
        elif line[0] == " " and not inside:
            words, word, line = [*words, word], None, line[1:]
        else:
            word, line = (word or "") + line[0], line[1:]
    return [each for each in [*words, word] if each is not None]


WORDS = st.lists(st.text("a=[](),*'\"\\ $`!&|<^é", max_size=8), min_size=1, max_size=4)


@given(WORDS)
def test_a_command_printed_on_windows_is_read_back_by_cmd(words):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        line = shell_line(words)
    assert as_cmd_splits(line) == words


@simulated
@given(WORDS)
def test_a_printed_command_is_read_back_by_the_shell(words):
    line = f"printf '%s\\n' {shell_line(words)}"
    assert subprocess.check_output(line, shell=True, encoding="utf-8").splitlines() == words


def test_an_ordinary_command_is_printed_alike_for_every_shell():
    words = ["enkfrun", "-m", "seed=range(3)", "model.names=[a,b]", "output='a b'", r"x=C:\d"]
    assert as_cmd_splits(shell_line(words)) == shlex.split(shell_line(words)) == words


def test_the_manuals_commands_mean_the_same_in_cmd():
    text = "".join(
        page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    )
    lines = re.findall(r"(?m)^(?:enkfrun|pip) .*", "".join(text.split("```")[1::2]))
    assert len(lines) > 3
    for line in lines:
        assert as_cmd_splits(line) == shlex.split(line, comments=True), line


def test_single_quotes_that_cmd_passes_on_do_no_harm():
    typed = as_cmd_splits("--cfg job -p seed -m 'seed=range(2)'")
    assert command(shlex.join(typed)).stdout.split()[:3] == ["0", "---", "1"]


@pytest.mark.parametrize(
    "line",
    [
        "'observations.time_format=%Y %j %H%M' 'observations.missing=[]' seed=1",
        "'' \"output='a b'\" 'a b'",
        "",
    ],
)
def test_a_setting_that_an_error_offers_can_be_pasted_into_cmd(line):
    assert _without_quotes(as_cmd_splits(line)) == shlex.split(line)


def test_the_memory_guard_needs_no_sysconf(monkeypatch):
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr(memory, "_limits_of_control_groups", list)
    assert memory.memory_here.__wrapped__().limit == psutil.virtual_memory().total


@pytest.mark.slow
def test_the_kernels_give_the_same_numbers_without_this_processors_instructions():
    # Chaos would turn other rounding into another truth, so both runs read the same files.
    run("cycles=20 spinup=0 save.observations=true save.states=ensemble output=twin")
    line = "observations=file observations.path=twin/observations.parquet initial.path=twin/initial.parquet"
    env = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    subprocess.run([*COMMAND, *line.split(), "output=generic"], env=env, check=True)
    generic, native = (each.estimates["mean"] for each in (enkfrun.load("generic"), run(line)))
    assert generic.tolist() == pytest.approx(native.tolist(), abs=1e-9)


@simulated
def test_a_folder_that_stays_empty_goes_where_open_files_cannot_be_removed(monkeypatch):
    unlink = os.unlink

    def unlink_unless_open(path, **options):
        if any(file.path.endswith(Path(path).name) for file in psutil.Process().open_files()):
            raise PermissionError(13, "The file is being used by another process")
        unlink(path, **options)

    class WindowsLock(filelock.FileLock):
        def _release(self):
            super()._release()
            Path(self.lock_file).unlink(missing_ok=True)

    monkeypatch.setattr(os, "unlink", unlink_unless_open)
    monkeypatch.setattr(folders, "FileLock", WindowsLock)
    with pytest.raises(enkfrun.InputError), folders.claimed("out"):
        raise enkfrun.InputError("nothing was written")
    assert not os.listdir()


def in_every_process(code):
    """An environment in which each Python, the workers too, runs this first."""
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(code)
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(Path("site").absolute()), str(ROOT)])}


WITHOUT_CTIME = """
import pathlib, types
def stat(path, real=pathlib.Path.stat, **options):
    status = real(path, **options)
    fields = {name: getattr(status, name) for name in dir(status) if name.startswith("st_")}
    return types.SimpleNamespace(**fields | {"st_ctime_ns": 0, "st_ctime": 0.0})
pathlib.Path.stat = stat
"""


@pytest.mark.slow
def test_a_warm_worker_sees_an_edit_where_ctime_is_the_time_of_creation():
    env = in_every_process(WITHOUT_CTIME)
    Path("model.py").write_text("import factor\ndef step(x, dt): return factor.K * x")
    script = (
        "import enkfrun, pathlib\nfor k in (0.9, 0.25):\n"
        "    pathlib.Path('site/factor.py').write_text(f'K = {k}')\n"
        f"    print(enkfrun.sweep(*{OWN.split()}).summary['rmse'][0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    Path("model.py").write_text("def step(x, dt): return 0.25 * x")
    first, edited = map(float, printed.split())
    assert edited == run(OWN).summary["rmse"][0] != first


@pytest.mark.slow
def test_workers_end_with_a_killed_parent_whatever_getppid_says():
    Path("model.py").write_text(
        "import multiprocessing, os, pathlib, time\ndef step(x, dt):\n"
        "    if multiprocessing.parent_process():\n"
        "        pathlib.Path(f'worker-{os.getpid()}').touch()\n"
        "        time.sleep(600)\n"
        "    return 0.9 * x"
    )
    env = in_every_process("import os\nos.getppid = lambda first=os.getppid(): first")
    process = subprocess.Popen([*COMMAND, "-m", *OWN.split()], env=env, stderr=subprocess.DEVNULL)
    while not (found := list(Path().glob("worker-*"))):
        assert process.poll() is None
        time.sleep(0.05)
    worker = psutil.Process(int(found[0].name.partition("-")[2]))
    process.kill()
    process.wait()
    with suppress(psutil.NoSuchProcess):
        for _ in range(600):
            if worker.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.1)
        worker.kill()
        pytest.fail("The worker outlived its parent.")


@simulated
@pytest.mark.slow
@pytest.mark.parametrize("can_be_raised", [True, False])
def test_workers_keep_within_the_limit_on_open_files(can_be_raised):
    Path("model.py").write_text("def step(x, dt): return 0.9 * x")
    limits = f"ulimit -{'S' * can_be_raised}n 30"
    line = shlex.join([*COMMAND, "-m", *OWN.split(), "seed=range(3)", "workers=3"])
    done = subprocess.run(f"{limits}; {line}", shell=True, capture_output=True, text=True)
    assert "3 ok" in done.stdout, done.stderr
    assert ("30 open files allows 1 workers" in done.stderr) != can_be_raised


@pytest.mark.slow
def test_accelerate_is_held_to_one_thread_in_a_run_and_in_a_worker():
    Path("model.py").write_text(
        "import os\ndef step(x, dt): return 0.9 * x / (os.environ['VECLIB_MAXIMUM_THREADS'] == '1')"
    )
    assert command(OWN).returncode == 0
    assert "VECLIB_MAXIMUM_THREADS" not in os.environ
    # The check before a sweep calls the model here, where the variable is not set.
    Path("model.py").write_text(
        "import multiprocessing, os\ndef step(x, dt):\n"
        "    assert not multiprocessing.parent_process() or os.environ['VECLIB_MAXIMUM_THREADS'] == '1'\n"
        "    return 0.9 * x"
    )
    assert list(sweep(OWN).summary["status"]) == ["ok"]


@pytest.mark.parametrize("flag", ["--hydra-help", "--info defaults", "-sc install=bash"])
def test_hydras_own_flags_work_on_every_python(flag):
    done = command(flag)
    assert done.returncode == 0 and "hydra" in done.stdout.lower(), done.stderr
