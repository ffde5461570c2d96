"""Runs a generator, and writes its matrix, sample sheet and truth."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from plaidcli._version import __version__
from plaidcli.errors import Flag, require_count
from plaidcli.results.contents import SCHEMA_VERSION
from plaidcli.results.names import TRUTH, TRUTH_GENES, TRUTH_SAMPLES
from plaidcli.results.owned import OwnedFolder, Remedies
from plaidcli.results.serialise import File, table_files
from plaidcli.simulate.layers import grouped, overlapping, three_way
from plaidcli.simulate.liang import EXAMPLES
from plaidcli.simulate.modules import modules
from plaidcli.simulate.options import KINDS, Design
from plaidcli.simulate.truth import Planted, Simulation, numbered

_DECIMALS = 4


def _liang(rng: np.random.Generator, design: Design) -> Simulation:
    values, labels = EXAMPLES[design.example](rng)
    return Simulation(values, "cluster", [Planted(np.flatnonzero(labels == label)) for label in np.unique(labels)])


GENERATORS: dict[str, Callable[[np.random.Generator, Design], Simulation]] = {
    "plaid": overlapping,
    "grouped": grouped,
    "three-way": three_way,
    "shaving": modules,
    "liang": _liang,
}


def simulate_into(path: Path, kind: str, design: Design, seed: int) -> Simulation:
    """Replaces an earlier simulation in the folder, and no other file."""
    require_count("--seed", seed, 0)
    simulation = GENERATORS[kind](np.random.default_rng(seed), design)
    index = {
        "schema_version": SCHEMA_VERSION,
        "tool": {"name": "plaidcli", "version": __version__},
        "kind": kind,
        "parameters": {name: getattr(design, name) for name in KINDS[kind]} | {"seed": seed},
        "unit": simulation.unit,
        "n_genes": simulation.values.shape[0],
        "n_samples": simulation.values.shape[1],
    }
    with OwnedFolder(path, TRUTH, "plaidcli-truth", Remedies(f"choose another {Flag('--out')}")) as folder:
        folder.commit(_files(simulation), index, kept={})
    return simulation


def _files(simulation: Simulation) -> dict[str, File]:
    unit, truth = simulation.unit, simulation.truth
    genes = np.array(numbered("gene", simulation.values.shape[0]))
    samples = np.array(numbered("sample", simulation.values.shape[1]))
    data = {"matrix": pd.DataFrame(simulation.values, pd.Index(genes, name="gene"), samples).reset_index()}
    if simulation.sheet:
        data["samples"] = pd.DataFrame({"sample": samples, **simulation.sheet})
    members = {TRUTH_GENES: _stacked(unit, "gene", [{"gene": genes[t.genes], **t.gene_columns} for t in truth])}
    if unit == "layer":
        parts = [{"sample": samples[t.samples], **t.sample_columns} for t in truth]
        members[TRUTH_SAMPLES] = _stacked(unit, "sample", parts)
    files = table_files({name: table.round(_DECIMALS) for name, table in (data | members).items()}, "tsv")
    return files | {f"{name}.tsv": File(files[f"{name}.tsv"].content, "data") for name in data}


def _stacked(unit: str, id_name: str, parts: list[dict[str, np.ndarray]]) -> pd.DataFrame:
    tables = [pd.DataFrame({unit: number, **part}) for number, part in enumerate(parts, 1)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=[unit, id_name])
