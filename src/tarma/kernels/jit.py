"""How kernels are compiled and cached.

numba notices an edit to a kernel's own file but not to a callee in another, so each module's
cache folder is named after a hash of the module and all that it imports. The folders live in the
user's cache directory (or `NUMBA_CACHE_DIR`), which works for a read-only install too.

The first run waits for the compiler, so the classes here spare it the work that buys no speed.
They rest on numba's internals, and tests/kernels/test_jit.py checks each assumption.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
import platformdirs
from llvmlite import binding as llvm
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import NopythonRewrites, PreLowerStripPhis
from numba.core.types import unliteral
from numba.core.untyped_passes import InlineClosureLikes, ReconstructSSA

from tarma.support.source import source_digest

_CONFIG: Any = numba.config  # its settings are made at run time
CACHE = Path(_CONFIG.CACHE_DIR or platformdirs.user_cache_dir()) / "tarma"

# Fused multiply-add is the only liberty taken with floating point: NaN and the order of sums hold.
_OPTIONS: Any = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on its first call, and keep the machine code on disk."""
    return _cached(function, pipeline_class=_Compiler)


def vector_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that is written in the vectors of `kernels.fast.lanes`, and allocates no array."""
    return _cached(function, pipeline_class=_VectorCompiler, _nrt=False)


def helper(function: Callable[..., Any]) -> Any:
    """A piece of a kernel, merged into its callers and not callable from Python."""
    merged = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}
    dispatcher = numba.njit(**_OPTIONS | merged)(function)
    # numba would compile it anew for each constant argument. Merging spreads the constants anyway.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(unliteral, args)), kws)
    return dispatcher


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    usual = _CONFIG.CACHE_DIR
    _CONFIG.CACHE_DIR = str(CACHE / source_digest(function.__module__))
    try:
        with suppress(RuntimeError):  # no folder is writable
            dispatcher._cache = _Cache(function)
    finally:
        _CONFIG.CACHE_DIR = usual
    return dispatcher


class _Cache(FunctionCache):
    """The cache only saves time: a kernel is compiled if its files are damaged or find no room."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()  # an empty index, so that the new code can be saved
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


@contextmanager
def on_compilation(announce: Callable[[], object]) -> Iterator[None]:
    """Call `announce` once if a kernel has to be compiled, rather than loaded from the cache."""
    with event.install_listener("numba:compile", _FirstCompilation(announce)):
        yield


class _FirstCompilation(event.Listener):
    def __init__(self, announce: Callable[[], object]) -> None:
        self.waiting = [announce]

    def on_start(self, _: event.Event) -> None:
        while self.waiting:
            self.waiting.pop()()

    def on_end(self, _: event.Event) -> None:
        """Nothing is said at the end."""


class _HelperLibrary(JITCodeLibrary):
    """Keeps a helper as intermediate code, which is all that its callers take.

    Optimised on its own, a loop is prepared for any length, and no longer unrolls when the caller
    turns out to pass a constant.
    """

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _VectorLibrary(JITCodeLibrary):
    """Merges the callees, and then unrolls only the loops whose length is known by then."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage != llvm.Linkage.external:
                function.add_function_attribute("alwaysinline")
        merging = self._passes(level=1, unroll=False)
        merging.getModulePassManager().run(self._final_module, merging)
        for function in self._final_module.functions:
            if not function.is_declaration and "cpython" not in function.name:
                simplifying = self._passes(level=2, unroll=True)
                simplifying.getFunctionPassManager().run(function, simplifying)

    def _passes(self, level: int, unroll: bool) -> Any:
        tuning = llvm.create_pipeline_tuning_options(speed_level=level)
        tuning.loop_vectorization = tuning.loop_interleaving = False
        tuning.loop_unrolling = unroll
        return llvm.create_pass_builder(self._codegen._tm, tuning)


class _Compiler(Compiler):
    library_class = JITCodeLibrary

    def define_pipelines(self) -> Any:
        """numba's own, less the passes that look for what the kernels do not use."""
        unused: set[type] = {NopythonRewrites}  # array expressions
        if not self.state.flags.nrt:  # in a vector kernel: closures, and names that change type
            unused |= {InlineClosureLikes, ReconstructSSA, PreLowerStripPhis}
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0] not in unused]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and keeps most
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class _HelperCompiler(_Compiler):
    library_class = _HelperLibrary


class _VectorCompiler(_Compiler):
    library_class = _VectorLibrary
