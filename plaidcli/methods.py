"""Each method described once: its name, what it finds, its tables, and who draws it.

`--help` imports this module, so it imports nothing heavy, and none of the code that it describes.
"""

from dataclasses import dataclass

from plaidcli.errors import DataError, listed

#: The transform of single-cell counts, which also changes how a fit runs and how it is drawn.
CELLS = "cells"


@dataclass(frozen=True, kw_only=True)
class Method:
    """What the code that all methods share has to know about one of them."""

    #: The command, its module in `cli/`, and the "method" of report.json.
    name: str
    #: The method in a sentence, before what it finds: "shaving" clusters.
    title: str
    #: What it finds. The tables of a "layer" are ``layers`` and ``layer_genes``, and each has a column ``layer``.
    unit: str
    #: Whether what it finds holds some of the samples only. A cluster of genes spans them all.
    picks_samples: bool
    #: The tables that it always writes. A clash with someone's file is found before the fit, and a saved result that
    #: lacks one is refused.
    core_tables: tuple[str, ...]
    #: The folder of `report/` whose `figures.py` draws it.
    drawn_by: str
    #: Its page, in `report/templates/`.
    template: str
    #: The columns of its tables of programs, layers or clusters that the page's overview does without.
    technical_columns: tuple[str, ...] = ()
    #: What it also makes of what it finds, with tables named in the same way. Results of earlier releases lack them.
    derived_unit: str | None = None
    #: A wider list of genes for each thing that it finds. Its tables are numbered by `unit`, and it has no overview.
    wider_list: str | None = None
    #: The columns of its layers or clusters that a terminal or a notebook shows, with the most important first.
    main_columns: tuple[str, ...] = ("n_genes",)

    @property
    def units(self) -> tuple[str, ...]:
        """All that has a table of genes, in the order of the findings."""
        return (self.unit,) if self.derived_unit is None else (self.derived_unit, self.unit)

    @property
    def gene_lists(self) -> tuple[str, ...]:
        """All that is tested for enrichment and listed on the page."""
        return self.units if self.wider_list is None else (*self.units, self.wider_list)


PLAID = Method(
    name="plaid",
    title="Plaid",
    unit="layer",
    picks_samples=True,
    core_tables=("layers", "layer_genes", "layer_samples", "background"),
    drawn_by="plaid",
    template="plaid.html",
    technical_columns=("df", "ms", "candidate", "score", "ss_found", "effects", "p_split", "coherence", "n_layers"),
    derived_unit="program",
    main_columns=("n_genes", "n_samples", "mu", "p_value", "stability", "margin", "group", "gene_group"),
)
SHAVE = Method(
    name="shave",
    title="shaving",
    unit="cluster",
    picks_samples=False,
    core_tables=("clusters", "cluster_genes", "cluster_samples", "gap"),
    drawn_by="shaving",
    template="shave.html",
    technical_columns=(
        "v_between",
        "v_within",
        "v_total",
        "best_size",
        "p_best_size",
        "stability_baseline",
        "coherence",
    ),
    wider_list="module",
    main_columns=("n_genes", "p_outcome", "p_gap", "stability", "r2", "n_module"),
)
PROBIT = Method(
    name="probit",
    title="SVD-probit",
    unit="cluster",
    picks_samples=False,
    core_tables=("clusters", "cluster_genes", "eigenpatterns", "models"),
    drawn_by="probit",
    template="probit.html",
    main_columns=("n_genes", "scattered", "mean_correlation", "mean_probability", "map_row", "map_column"),
)
CONSENSUS = Method(
    name="consensus",
    title="consensus",
    unit="program",
    picks_samples=False,
    core_tables=("programs", "program_genes", "program_members", "cohorts"),
    drawn_by="consensus",
    template="consensus.html",
    technical_columns=("p_split", "coherence"),
)

#: By name, in the order of `--help`.
METHODS = {method.name: method for method in (PLAID, SHAVE, PROBIT, CONSENSUS)}


#: The command that takes a result to new samples. What it writes is a result too, though of no method of its own.
APPLY = "apply"
APPLY_TABLES = ("scores", "replication", "traits", "analysed_samples")

#: Every command, in the order of `--help`.
COMMANDS = (*METHODS, APPLY, "inspect", "convert", "report", "enrich", "compare", "simulate")


def method_named(name: object, source: str = "The result") -> Method:
    """Look up the method that a result names, and refuse an unknown one. `source` says which result, for the error."""
    if isinstance(name, str) and name in METHODS:
        return METHODS[name]
    if name == APPLY:
        raise DataError(
            f"{source} holds the scores of `plaidcli apply`, and no genes. Give the result that was applied."
        )
    raise DataError(
        f"{source} names the method {listed([name])}, and this plaidcli knows only {', '.join(METHODS)}. "
        "If a newer plaidcli made it, upgrade. Otherwise run the analysis again."
    )
