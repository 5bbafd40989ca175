"""DAPPER 1.8.1 from PyPI, in a Python 3.12 environment of its own."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

VENV = Path(__file__).with_name(".dapper")
PYTHON = VENV / "bin/python"


def install() -> None:
    if (VENV / "installed").exists():
        return
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    found = [*pyenv.glob("versions/3.12*/bin/python"), shutil.which("python3.12")]
    if not (python := os.environ.get("PYTHON312") or found[0]):
        sys.exit("DAPPER needs Python 3.12. Install it, or set PYTHON312 to its path.")
    subprocess.run([python, "-m", "venv", VENV], check=True)
    subprocess.run(
        [PYTHON, "-m", "pip", "install", "-q", "dapper==1.8.1", "meson", "ninja"], check=True
    )
    (VENV / "installed").touch()


@contextmanager
def dapper() -> Iterator[Callable[..., dict[str, float]]]:
    """Call the functions of dapper_side.py in one warm process."""
    install()
    path = f"{VENV / 'bin'}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"HOME": str(VENV), "PATH": path, "MPLBACKEND": "Agg"}
    script, pipe = Path(__file__).with_name("dapper_side.py"), subprocess.PIPE
    # -P keeps this folder's modules from hiding DAPPER's.
    with subprocess.Popen(
        [PYTHON, "-P", script], stdin=pipe, stdout=pipe, text=True, env=environment, cwd=VENV
    ) as process:

        def call(function: str, **arguments: object) -> dict[str, float]:
            print(json.dumps([function, arguments]), file=process.stdin, flush=True)
            for line in process.stdout:
                if line.startswith("{"):
                    return json.loads(line)
            sys.exit("DAPPER stopped; its error is above.")

        yield call
