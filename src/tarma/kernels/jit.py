"""How kernels are compiled and cached.

numba notices an edit to a kernel's own file but not to a callee in another, so each module's
cache folder is named after a hash of the module and all that it imports. The folders live in the
user's cache directory (or `NUMBA_CACHE_DIR`), which works for a read-only install too.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.compiler import Compiler
from numba.core.types import unliteral

from tarma.source import source_digest

_CONFIG: Any = numba.config  # its settings are made at run time
CACHE = Path(_CONFIG.CACHE_DIR or platformdirs.user_cache_dir()) / "tarma"

# Fused multiply-add is the only liberty taken with floating point: NaN and the order of sums hold.
_OPTIONS: Any = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on its first call, and keep the machine code on disk."""
    usual = _CONFIG.CACHE_DIR
    _CONFIG.CACHE_DIR = str(CACHE / source_digest(function.__module__))
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(nogil=True, **_OPTIONS)(function)
    finally:
        _CONFIG.CACHE_DIR = usual


class _Unoptimised(Compiler):
    """Leaves a helper's loops alone until it is merged into a kernel.

    Optimised on its own, a loop is prepared for any length, and no longer unrolls when the caller
    turns out to pass a constant. Should numba rename the method, kernels only run slower.
    """

    def compile_extra(self, function: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        library._optimize_final_module = lambda: None
        self.state.library = library
        return super().compile_extra(function)


def helper(function: Callable[..., Any]) -> Any:
    """A piece of a kernel, merged into its callers and not callable from Python."""
    merged = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": _Unoptimised}
    dispatcher = numba.njit(**_OPTIONS | merged)(function)
    # numba would compile it anew for each constant argument. Merging spreads the constants anyway.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(unliteral, args)), kws)
    return dispatcher
