"""What `jit.py` and `lanes.py` assume of the inside of numba. Run these on each new release."""

import errno
import gc
import importlib.util
import re
import sys

import numba
import numpy as np
import pytest
from numba.core import caching
from numba.core.codegen import JITCodeLibrary

from tarma.kernels import jit
from tarma.kernels.fast import lanes as vectors
from tarma.kernels.fast.lanes import LANES, QUAD, aligned, floats, lanes, quads, scratch, shift
from tarma.kernels.jit import on_compilation


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a small kernel anew, as a later process would, with an empty cache at first."""
    monkeypatch.setattr(jit, "CACHE", tmp_path / "cache")
    path = tmp_path / "toy.py"
    path.write_text("def ratio(a, b):\n    return a / b\n")

    def call(digest="first", decorator=jit.kernel):
        monkeypatch.setattr(jit, "source_digest", lambda module: digest)
        spec = importlib.util.spec_from_file_location("toy", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "toy", module)
        spec.loader.exec_module(module)
        return decorator(module.ratio)

    return call


def compiles(kernel):
    said = []
    with on_compilation(lambda: said.append(True)):
        assert kernel(1.0, 4.0) == 0.25
    return said == [True]


@pytest.mark.parametrize("kind", [jit.kernel, jit.vector_kernel])
def test_a_kernel_is_cached_under_its_digest_and_numbas_own_folder_is_left_alone(load, kind):
    usual = numba.config.CACHE_DIR
    assert [compiles(load(digest, kind)) for digest in ("first", "first", "edited")] == [
        True,
        False,
        True,
    ]
    folders = {path.relative_to(jit.CACHE).parts[0] for path in jit.CACHE.rglob("*.nbc")}
    assert (folders, numba.config.CACHE_DIR) == ({"first", "edited"}, usual)
    assert gc.isenabled()


def test_a_kernel_runs_where_nothing_can_be_cached(load, monkeypatch):
    def refuse(locator):
        raise PermissionError

    for name in dir(caching):
        if name.endswith("CacheLocator"):
            monkeypatch.setattr(getattr(caching, name), "ensure_cache_path", refuse)
    assert compiles(load())
    assert not jit.CACHE.exists()


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_cache_is_written_anew(load, files, kept):
    assert compiles(load())
    (path,) = jit.CACHE.rglob(files)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert [compiles(load()), compiles(load())] == [True, False]


def test_a_kernel_runs_where_the_cache_has_no_room(load, monkeypatch):
    def refuse(cache_file, path):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    assert compiles(load())


def test_division_by_zero_follows_numpy(load):
    ratio = load()
    assert ratio(1.0, 0.0) == np.inf
    assert np.isnan(ratio(0.0, 0.0))


def test_a_helper_is_optimised_only_once_merged_into_its_caller(monkeypatch):
    optimised, optimise = [], JITCodeLibrary._optimize_final_module

    def record(library):
        optimised.append(library.name)
        optimise(library)

    monkeypatch.setattr(JITCodeLibrary, "_optimize_final_module", record)

    @jit.helper
    def total(values, count):
        result = 0.0
        for i in range(count):
            result += values[i]
        return result

    @numba.njit
    def first_three(values):
        return total(floats(values), 3) + total(floats(values), 0)

    assert first_three(np.arange(1.0, 6.0)) == 6
    assert len(total.signatures) == 1
    assert [name for name in optimised if name.endswith("total")] == []
    assert any(name.endswith("first_three") for name in optimised)
    code = first_three.inspect_llvm(first_three.signatures[0])
    assert not re.search(r"call .*total", code)


@pytest.mark.parametrize("shape", [(1,), (3, LANES), (5, 7, QUAD)])
def test_aligned_arrays_begin_on_a_vector_boundary(shape):
    for array in [aligned(*shape) for _ in range(20)]:
        assert (array.shape, array.ctypes.data % (8 * LANES), array.any()) == (shape, 0, False)


@pytest.mark.parametrize(
    ("view", "constant", "width"),
    [(lanes, vectors.in_lanes, LANES), (quads, vectors.in_quad, QUAD)],
)
def test_vector_arithmetic_is_numpys_in_one_instruction(view, constant, width):
    @numba.njit
    def compute(values, results):
        a, b, out = view(values)[0], view(values)[1], view(results)
        out[0] = (a + b) * (a - 2) / b
        out[1] = 1.5 - vectors.log(a) * vectors.sqrt(b)
        c = constant(3.0)
        c += a
        c *= b
        c -= 1
        shift(out, 2)[0] = c
        out[3] = vectors.nan_unless_above(a, 1.0)
        out[4] = vectors.is_negative(a - 1)

    values, results = aligned(2, width), aligned(5, width)
    a, b = values[:] = np.linspace(0.5, 2, 2 * width).reshape(width, 2).T
    compute(values, results)
    expected = [(a + b) * (a - 2) / b, 1.5 - np.log(a) * np.sqrt(b), (3 + a) * b - 1]
    np.testing.assert_allclose(results, [*expected, np.where(a > 1, a, np.nan), a < 1], rtol=1e-14)
    code = compute.inspect_llvm(compute.signatures[0])
    assert f"fmul contract <{width} x double>" in code


def test_scratch_space_holds_vectors_that_can_be_read_as_floats():
    @numba.njit
    def last_of_doubled(values, count):
        room = scratch(count)
        for i in range(count):
            room[i] = 2 * lanes(values)[i]
        return floats(room)[count * LANES - 1]

    values = aligned(3, LANES)
    values.flat = range(values.size)
    assert last_of_doubled(values, 3) == 2 * values[-1, -1]


def test_a_vector_kernel_unrolls_a_loop_of_known_length_and_can_be_cached():
    @jit.helper
    def total(values, count):
        result = vectors.zero_of(values)
        for i in range(count):
            result += values[i]
        return result

    @numba.njit(pipeline_class=jit._VectorCompiler, _nrt=False)
    def add_rows(values, known):
        quads(values)[0] = total(quads(vectors.row_of(values, 1)), len(known))

    values = aligned(4, QUAD)
    values[:] = np.arange(4)[:, None]
    add_rows(values, (0, 0, 0))
    np.testing.assert_array_equal(values[0], 6)
    library = add_rows.overloads[add_rows.signatures[0]].library
    assert library.get_llvm_str().count(f"fadd contract <{QUAD} x double>") == 3
    assert not library.has_dynamic_globals
