"""Import a user's Python file, and point into it when it fails."""

import hashlib
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from enkfrun.inputs.files import file_digest
from enkfrun.inputs.imports import refresh_imports
from enkfrun.interfaces.errors import InputError

_LIBRARIES = (
    str(Path(__file__).parents[1]),
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    "<",
)


def is_users(module: ModuleType | None) -> bool:
    """Whether it is the user's own code, and not Python's, a library's or ours."""
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    return isinstance(file, str) and not file.startswith(_LIBRARIES) and "-packages" not in file


def import_file(path: Path) -> ModuleType:
    """Each version of a file is a module of its own, so an edit counts in a running notebook."""
    version = "".join([file_digest(path), *refresh_imports(path)])
    name = f"user_{path.stem}_{hashlib.sha256(version.encode()).hexdigest()[:12]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        sys.path.insert(0, str(path.parent))
        try:
            exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise InputError(explain(error)) from error
        finally:
            sys.path.remove(str(path.parent))
    # A copy of the file in another folder is the same module, and must be found where it lies.
    sys.modules[name].__file__ = str(path)
    return sys.modules[name]


def _user_frame(error: BaseException) -> traceback.FrameSummary | None:
    frames = traceback.extract_tb(error.__traceback__)
    return next((f for f in reversed(frames) if not f.filename.startswith(_LIBRARIES)), None)


def explain(error: BaseException) -> str:
    """One line, with the deepest place in the user's own code if there is one."""
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}: SyntaxError: {error.msg}"
    what = f"{type(error).__name__}: {error}".splitlines()[0]
    if isinstance(error, SystemExit):
        what = f"it called sys.exit({error.code!r}), which would end the whole program"
    frame = _user_frame(error)
    return f"{frame.filename}, line {frame.lineno}, in {frame.name}: {what}" if frame else what


@contextmanager
def blame_user_code() -> Iterator[None]:
    """While input is being checked, an exception from the user's code is bad input."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) or _user_frame(error) is None:
            raise
        raise InputError(explain(error)) from error
