"""Sparse values give what the same values give as an array, to the last bit, and stay sparse meanwhile."""

import gc
import pickle
import weakref
from dataclasses import replace

import anndata
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from plaidcli import PlaidcliError, PrepareOptions, prepare_matrix, read_matrix
from plaidcli import sparse as sparse_values
from plaidcli.errors import DataError, RunError
from plaidcli.prepare.diagnosis.diagnose import diagnose
from plaidcli.prepare.diagnosis.inspection import inspection
from plaidcli.prepare.options import AXES, IMPUTATIONS, TRANSFORMS


@pytest.fixture(autouse=True, scope="module")
def small_blocks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("plaidcli.matrix._BLOCK_CELLS", 150)
        patch.setattr("plaidcli.prepare.steps.tmm._CELLS_PER_PASS", 100)
        patch.setattr("plaidcli.prepare.steps.select._CELLS_AVERAGED_AT_ONCE", 40)
        patch.setattr("plaidcli.sparse._LEAST_CELLS_PER_PASS", 250)
        yield


def counts(seed=0, density=0.3, shape=(40, 18)):
    """Genes by cells."""
    rng = np.random.default_rng(seed)
    levels = rng.gamma(1, 30, (shape[0], 1))
    return (1.0 + rng.poisson(levels, shape)) * (rng.random(shape) < density)


def cells(values, store=sparse.csr_matrix):
    genes, samples = map(np.arange, values.shape)
    var = pd.DataFrame({"symbol": [f"S{min(gene % 29, 20)}" for gene in genes]}, [f"r{gene}" for gene in genes])
    obs = pd.DataFrame({"batch": samples % 2, "age": np.sqrt(samples)}, [f"c{sample}" for sample in samples])
    return anndata.AnnData(store(values.T), obs, var)


def is_sparse(matrix):
    return not isinstance(matrix.stored, np.ndarray)


def outcome(data, reading, options):
    """All that comes of reading and preparing, or the refusal."""
    try:
        matrix = read_matrix(data, **reading)
        seen, prepared = inspection(matrix), prepare_matrix(matrix, options)
        warnings = [*prepared.warnings, *diagnose(prepared)]
    except PlaidcliError as error:
        return str(error)
    is_made_dense = options.impute or options.center or options.scale or options.transform == "cells"
    assert is_sparse(prepared) == (sparse.issparse(data.X) and not is_made_dense)
    assert prepared.values.flags.c_contiguous
    ids = [prepared.genes.tolist(), prepared.rows.tolist(), prepared.samples.tolist(), prepared.silence.tolist()]
    return seen, prepared.steps, warnings, ids, np.where(np.isnan(prepared.values), np.nan, prepared.values).tobytes()


def maybe(*choices):
    return st.sampled_from([None, *choices])


READINGS = [
    {},
    {"missing": ["0"]},
    {"missing": ["1", "2"], "drop_columns": ["c3"]},
    {"keep_columns": ["c1*,c2,c3,c4,c5"], "annotation_rows": ["r7"]},
]
PREPARATIONS = st.builds(
    PrepareOptions,
    collapse=maybe("symbol"),
    max_missing=maybe(0.05, 0.8),
    top_variable=maybe(7, 1000),
    adjust=maybe(["batch"], ["batch", "age"]),
)
LAST_STEPS = st.fixed_dictionaries({"impute": maybe(*IMPUTATIONS), "center": maybe(*AXES), "scale": maybe(*AXES)})


@pytest.mark.parametrize("transform", TRANSFORMS)
@settings(max_examples=3)
@given(
    seed=st.integers(0, 1000),
    density=st.sampled_from([0.8, 0.15, 1]),
    store=st.sampled_from([sparse.csr_matrix, sparse.csc_array]),
    reading=st.sampled_from(READINGS),
    options=PREPARATIONS,
    last_steps=st.just({}) | LAST_STEPS,
)
def test_preparation_gives_the_same_as_from_an_array(transform, seed, density, store, reading, options, last_steps):
    values = counts(seed, density)
    values[seed % 40, seed % 18] = [np.nan, 0.1, 3][seed % 3]
    values[:, 5] *= seed % 5 > 0  # a cell without reads
    options = replace(options, transform=transform, **last_steps)
    assert outcome(cells(values, store), reading, options) == outcome(cells(values, np.array), reading, options)


@pytest.mark.parametrize(("density", "normalisation"), [(0.8, "TMM"), (0.15, "library size")])
def test_all_steps_together_on_counts(density, normalisation):
    options = PrepareOptions(
        transform="counts", collapse="symbol", adjust="batch", preserve="age", max_missing=0.5, top_variable=9
    )
    found, expected = (outcome(cells(counts(1, density), store), {}, options) for store in (sparse.csr_array, np.array))
    assert found == expected
    assert found[1][1]["normalisation"] == normalisation


@pytest.mark.parametrize("reading", [{}, {"transpose": True, "drop_columns": ["c2"], "missing": ["1"]}])
def test_a_transposed_matrix_is_diagnosed_and_turned(reading):
    stores, options = (sparse.csr_array, np.array), PrepareOptions(transform="log-cpm", top_variable=20)
    found, expected = (outcome(cells(counts(2, 0.9).T, store), reading, options) for store in stores)
    assert found == expected
    assert ("--transpose" in found[0]["suggested_options"]) == (not reading)


def test_only_the_kept_genes_are_made_dense(monkeypatch):
    values = counts()
    monkeypatch.setattr("plaidcli.sparse.MAX_CELLS", values.size // 2)
    kept = prepare_matrix(cells(values), PrepareOptions(transform="log-cpm", top_variable=10)).values
    logs = np.log2(1 + 1e6 * values / values.sum(axis=0))
    np.testing.assert_allclose(kept, logs[np.sort(np.argsort(-logs.var(axis=1))[:10])])


def test_the_sparse_values_are_freed_once_the_kept_genes_are_dense():
    matrix = read_matrix(cells(counts()))
    held = weakref.ref(matrix.stored.compressed)
    matrix = prepare_matrix(matrix, PrepareOptions(transform="counts", collapse="symbol", top_variable=5))
    gc.disable()  # a circle of references would keep them until some later collection
    before, shape, after = held() is not None, matrix.values.shape, held() is not None
    gc.enable()
    assert (before, shape, after) == (True, (5, 18), False)


def test_a_prepared_matrix_can_be_pickled_and_prepared_again():
    first = PrepareOptions(transform="counts", collapse="symbol", adjust="batch")
    second = PrepareOptions(top_variable=5)
    matrix = pickle.loads(pickle.dumps(prepare_matrix(cells(counts()), first)))
    expected = prepare_matrix(prepare_matrix(cells(counts(), np.array), first), second)
    assert is_sparse(matrix)
    np.testing.assert_array_equal(prepare_matrix(matrix, second).values, expected.values)


@pytest.mark.parametrize(
    ("limit", "value", "refusal"),
    [("sparse.MAX_CELLS", 400, DataError), ("runtime.resources.usable_memory", lambda: 5000, RunError)],
)
def test_the_limits_count_stored_values_until_all_are_needed(monkeypatch, limit, value, refusal):
    monkeypatch.setattr("plaidcli.formats.tables.limits.PROCESS_BYTES", 0)
    monkeypatch.setattr("plaidcli.sparse.PROCESS_BYTES", 0)
    monkeypatch.setattr(f"plaidcli.{limit}", value)
    monkeypatch.setattr("plaidcli.formats.tables.limits.MAX_CELLS", sparse_values.MAX_CELLS)
    matrix = read_matrix(cells(counts(density=0.2)))
    assert prepare_matrix(matrix, PrepareOptions(top_variable=5)).values.shape == (5, 18)
    with pytest.raises(refusal, match=r"40 genes x 18 samples dense.*--top-variable N"):
        matrix.to_frame()
    with pytest.raises(refusal, match="with 720 stored values"):
        read_matrix(cells(counts(density=1)))


def test_commands_write_the_same_files_without_making_all_dense(plaidcli, tmp_path, monkeypatch):
    values = counts(density=1) + 50
    values[30:] = 0
    values[:10, :6] *= 30
    monkeypatch.setattr("plaidcli.analysis.apply.scale._GENES_SEEN", 10)
    written = []
    for store in (np.array, sparse.csr_matrix):
        cells(values, store).write_h5ad(path := tmp_path / "cells.h5ad")
        out, logs = tmp_path / store.__name__, ("--transform", "log-cpm")
        fit = "--top-variable", 25, "--max-layers", 1, "--permutations", 3, "-j1"
        plaidcli("plaid", path, *logs, *fit, "-o", out / "fit")
        plaidcli("apply", out / "fit", path, "-o", out / "applied")
        for ending in ("tsv", "gct", "cdt"):
            plaidcli("convert", path, out / f"logs.{ending}", *logs)
        written.append({file.relative_to(out): file.read_bytes() for file in out.rglob("*.[tgc][scd][vt]")})
        monkeypatch.setattr("plaidcli.sparse.MAX_CELLS", values.size - 1)
    assert written[0] == written[1]
    assert len(written[0]) > 10
    assert "--top-variable" in plaidcli("plaid", path, "-o", tmp_path / "all", status=1).stderr
