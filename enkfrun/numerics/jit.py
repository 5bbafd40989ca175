"""The one way to compile a kernel, and to keep it on disk.

Both use numba's private interface, to shorten the first run and the start of every later one.
"""

import hashlib
import inspect
import pickle
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import caching, codegen, compiler, event, serialize
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing import templates
from numba.extending import lower_builtin

from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError
from enkfrun.numerics.cache import recall, remember

Function = TypeVar("Function", bound=Callable[..., Any])

_ARITHMETIC = {"error_model": "numpy", "fastmath": {"contract"}}
"""Division by zero does not raise, and a product may be fused with a sum. Nothing is reordered."""
_origins: dict[Any, tuple[Any, ...]] = {}
_THIS_FILE = Path(__file__).resolve()
_IMPORT = re.compile(r"^(?:from (enkfrun\S*) import (\([^)]*|.*)|import (enkfrun\S*))", re.M)


def kernel(function: Function) -> Function:
    """Compile on first call and cache on disk. NaN and infinity keep their meaning."""
    return _compile(function)


def leaf(function: Function) -> Function:
    """A kernel that cannot allocate, and so is spared counting references to its arrays."""
    return _compile(function, _nrt=False)


def inner(function: Function) -> Function:
    """A small leaf that is merged into the kernels that call it. Python calls it uncompiled."""
    return _merge(function, allocates=False)


def glue(function: Function) -> Function:
    """A function that strings kernels together, and is merged into the kernel that calls it."""
    return _merge(function, allocates=True)


def _merge(function: Function, allocates: bool) -> Function:
    """Have numba only translate the function, and then optimize it once, with its caller."""
    _origins[function] = _origin(function)

    @cache
    def translated(*kinds: Any) -> Any:
        flags, context = compiler.Flags(), cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.forceinline, flags.nrt = True, allocates
        flags.error_model, flags.fastmath = _ARITHMETIC["error_model"], _ARITHMETIC["fastmath"]
        library = _LibraryToLink(context.codegen(), function.__name__)
        return compiler.compile_extra(
            cpu_target.typing_context, context, function, kinds, None, flags, {}, library
        )

    class Typing(templates.AbstractTemplate):
        key = function

        def generic(self, kinds: Any, _: Any) -> Any:
            return translated(*map(types.unliteral, kinds)).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = translated(*signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)

    templates.infer_global(function, types.Function(Typing))
    return function


def _compile(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        raise InputError(
            "enkfrun cannot run with NUMBA_DISABLE_JIT: its kernels use vector instructions that "
            "exist only when compiled. Unset it; to debug a function of yours, use its .py_func."
        )
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(pipeline_class=_Compiler, **_ARITHMETIC, **options)(function)
    _origins[compiled] = _origin(function)
    compiled._cache = _KernelCache(function.__name__.strip("<>"), _origins[compiled])
    # Otherwise it would be compiled anew for each constant that another kernel passes to it.
    typed = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: typed([*map(types.unliteral, kinds)], named)
    return cast(Function, compiled)


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Skip this first round, whose passes are all repeated on the whole module."""
        module.data_layout = self._codegen._data_layout


class _LibraryToLink(_Library):
    """It is neither optimized nor turned into machine code, since its callers will be."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), self.state.func_id.func_name)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class _KernelCache(caching.NullCache):
    """A file for each kernel, signature and processor, named by all that went into it.

    numba's own cache notices a change only in a kernel's own file, has no checksums, and keeps
    an index that two workers can fill with each other's code.
    """

    def __init__(self, function: str, origin: tuple[Any, ...]) -> None:
        self._function, self._origin = function, origin

    def _name(self, signature: Any, codegen: Any) -> str:
        identity = (
            self._origin,
            [str(argument) for argument in signature],
            codegen.magic_tuple(),
            numba.__version__,
            numba.config.BOUNDSCHECK,
            sys.version_info[:2],
        )
        digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:24]
        return f"kernels/{self._function}-{digest}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (stored := recall(self._name(signature, context.codegen()))) is None:
            return None
        # Compiled code needs numba's runtime, but not its compiler, which is slow to import.
        rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *pickle.loads(stored))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            remember(self._name(signature, result.codegen), serialize.dumps(result._reduce()))


def _origin(function: Any) -> tuple[Any, ...]:
    """All that decides a function's code. Taken at once, since files may be edited later."""
    held = [cell.cell_contents for cell in function.__closure__ or ()]
    return (
        _sources_digest(Path(inspect.getfile(function)).resolve()),
        function.__module__,
        function.__code__.co_firstlineno,
        [(callable(each) and _origins.get(each)) or serialize.dumps(each) for each in held],
    )


@cache
def _sources_digest(path: Path) -> str:
    """Of a file and all that it imports from the package: a kernel freezes their constants."""
    reached, waiting = set(), [path]
    while waiting:
        if (file := waiting.pop()) not in reached:
            reached.add(file)
            waiting += _read(file)[1] if file != _THIS_FILE else []
    return hashlib.sha256(b"".join(sorted(_read(file)[0] for file in reached))).hexdigest()


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and the package's files that it imports at its top level."""
    text, modules = path.read_text(encoding="utf-8"), []
    for source, names, whole in _IMPORT.findall(text):
        modules += [source or whole, *(f"{source}.{name}" for name in re.findall(r"\w+", names))]
    files = (_THIS_FILE.parents[2] / f"{module.replace('.', '/')}.py" for module in modules)
    return hashlib.sha256(text.encode()).digest(), [file for file in files if file.is_file()]


class _CompileNotice(event.Listener):
    def on_start(self, _: Any) -> None:
        progress.waiting("Compiling kernels. They are cached, so this happens only once.")

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
