"""What can be set in a plaid fit: each option with its description, and the defaults of each search."""

from collections.abc import Sequence
from dataclasses import dataclass

from plaidcli.arguments import traits
from plaidcli.arguments.descriptions import described
from plaidcli.errors import Flag

BACKGROUNDS = ("none", "mean", "gene", "sample", "gene+sample")
CLUSTERS = ("both", "genes", "samples")
STARTS = ("average", "convert")
NULLS = ("shared", "each")
PRUNINGS = ("full", "search", "two-stage")

SUPERVISED_ITERATIONS = 5
#: For single cells. A marker that is seen in a third of its cells explains little of its own variance, and the
#: programs do not wait for the late layers, which cost the most.
CELL_RELEASE, CELL_LAYERS = 0.05, 10
#: Of more cells than these, a subset is fitted. It may be no smaller than the second.
MOST_CELLS, FEWEST_OF_A_SUBSET = 20_000, 100
MAX_CELLS = "Of more cells than these, fit so many, with the rare kinds kept, and then score all. 0 fits all."


@dataclass(frozen=True)
class SearchDefaults:
    """One search's defaults, and which of the options that not every search has are its own."""

    max_layers: int
    permutations: int
    release: float
    own_options: tuple[str, ...]
    df_adjust: bool = False
    null: str = "each"
    #: How a supervised or three-way search starts.
    start: str | None = None


_OF_BINARY_SEARCHES = (
    *("sample_groups", "gene_groups", "supervised_iterations", "start"),
    *("subject", "time", "prune", "search_release"),
)
DEFAULTS = {
    "multistart": SearchDefaults(50, 19, 0.3, _OF_BINARY_SEARCHES, null="shared", start="average"),
    "lazzeroni-owen": SearchDefaults(20, 3, 0.5, ("small_layers",)),
    "turner": SearchDefaults(20, 3, 0.7, ("search_effects", *_OF_BINARY_SEARCHES), df_adjust=True, start="convert"),
}
ALGORITHMS = tuple(DEFAULTS)


def _by_search(name: str) -> str:
    """List each search's default of an option."""
    return ", ".join(f"{getattr(defaults, name)} for {search}" for search, defaults in DEFAULTS.items())


@dataclass(frozen=True, kw_only=True)
class PlaidSettings:
    """The fields of `PlaidOptions`, which checks them."""

    algorithm: str = described(
        "multistart",
        "How layers are sought. multistart finds the most; the other two follow their papers.",
        choices=ALGORITHMS,
    )
    max_layers: int | None = described(
        None, "Stop after this many layers.", unset=f"{_by_search('max_layers')}, {CELL_LAYERS} for cells"
    )
    permutations: int | None = described(
        None,
        "Shuffles of the data that a layer must beat. 19 gives p = 0.05, 99 gives 0.01, and 0 skips the test.",
        unset=_by_search("permutations"),
    )
    tolerate: int = described(0, "Accept a layer although this many shuffles score as high.")
    background: str = described(
        "gene+sample",
        "The usual level, from which layers depart: with gene+sample, each gene and each sample has its own.",
        choices=BACKGROUNDS,
    )
    effects: str | Sequence[str] = described(
        "gene+sample",
        "What may vary within a layer: mean (nothing), gene, sample or gene+sample. A list gives the type of "
        "layer 1, 2, ... in turn, and its last is repeated.",
    )
    search_effects: str | None = described(
        None,
        f"For turner: the simpler model that the search goes by, in the terms of {Flag('--effects')}. The paper's "
        "Algorithm 1 has gene+sample.",
        unset=f"mean, or the profile that {Flag('--cluster')} leaves",
    )
    cluster: str = described(
        "both", "What a layer picks. With genes it spans all samples, and with samples all genes.", choices=CLUSTERS
    )
    backfit: int = described(
        2, "Rounds of re-estimating all layers after each new one. With 0, earlier layers stay as they are."
    )
    release: float | None = described(
        None,
        "A gene or sample stays in a layer if the layer explains this share of its variation there. Higher gives "
        "smaller, tighter layers.",
        unset=f"{_by_search('release')}, {CELL_RELEASE} for cells",
    )
    gene_release: float | None = described(
        None, f"As {Flag('--release')}, for the genes alone.", unset=str(Flag("--release"))
    )
    sample_release: float | None = described(
        None, f"As {Flag('--release')}, for the samples alone.", unset=str(Flag("--release"))
    )
    df_adjust: bool | None = described(
        None, "Ask more of members where a layer is so small that it fits anything.", unset="on for turner"
    )
    prune: str | None = described(
        None,
        "Judge members by the full layer, by the search model (the mean profile), or by one after the other.",
        unset="full",
        choices=PRUNINGS,
    )
    search_release: float | None = described(
        None,
        f"The threshold of the first stage of {Flag('--prune', 'two-stage')}.",
        unset=f"half of {Flag('--release')}",
    )
    unisign: bool = described(False, "Keep only members that go the same way, up or down, as their layer.")
    small_layers: bool = described(False, "For lazzeroni-owen: prefer layers with fewer genes and samples.")
    sample_groups: str | None = described(
        None, "Let the groups in this column of the sample sheet, such as diagnoses, guide the search."
    )
    gene_groups: str | None = described(
        None, "Let the groups in this gene annotation, such as pathways, guide the search."
    )
    supervised_iterations: int | None = described(
        None,
        "Steps in which groups move as wholes, before single members may leave or join.",
        unset=str(SUPERVISED_ITERATIONS),
    )
    start: str | None = described(
        None,
        "Start from the averages of groups (for turner also of times), or convert a plain start by majority vote.",
        unset="convert for turner, else average",
        choices=STARTS,
    )
    subject: str | None = described(
        None, "For time courses: the column that says who each sample was taken from. Layers then pick subjects."
    )
    time: str | None = described(
        None, "For time courses: the column that says when each sample was taken. Layers then have a time profile."
    )
    stability: int = described(
        0, "Refit this many times on three quarters of the genes and samples, to see what comes back."
    )
    null: str | None = described(
        None,
        "With shared, a layer that scores far above the last shuffles is judged by those, which saves time. With "
        "each, every layer gets shuffles of its own.",
        unset=_by_search("null"),
        choices=NULLS,
    )
    survival_time: str | None = described(None, traits.SURVIVAL_TIME)
    survival_event: str | None = described(None, traits.SURVIVAL_EVENT)
    trait_subject: str | None = described(None, traits.TRAIT_SUBJECT, unset=traits.TRAIT_SUBJECT_UNSET)
    trait_covariates: Sequence[str] = described((), traits.TRAIT_COVARIATES)
    max_cells: int | None = described(None, MAX_CELLS, unset=f"{MOST_CELLS:,}")
