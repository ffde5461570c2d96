"""What an SVD-probit clustering is asked to do."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from plaidcli.arguments.descriptions import described
from plaidcli.arguments.public import public_options
from plaidcli.errors import MOST_COUNT, Flag, OptionError, require_choice, require_count, require_share

METHODS = ("mixture", "kmeans", "hierarchical", "som")
SPACES = ("probit", "eigengenes", "profiles")
#: The letters give the clusters' volume, shape and orientation: Equal, Variable, or the Identity. Simplest first.
MODELS = ("EII", "VII", "EEI", "VEI", "EVI", "VVI", "EEE", "VEE", "EVE", "VVE", "EEV", "VEV", "EVV", "VVV")
PAPER_MODELS = ("EII", "VII", "EEI", "VEI", "EVI", "VVI", "EEE", "EEV", "VEV", "VVV")
DEFAULT_CLUSTERS = "1-20"
DEFAULT_VARIANCE = 0.9


@public_options(goes_to="cluster_probit")
@dataclass(frozen=True, kw_only=True)
class ProbitOptions:
    """The options of `cluster_probit`.

    A range of `clusters` is written ``"2-8"`` or ``(2, 8)``. Several `models` or values of `variance` go in a list.
    """

    clusters: int | str | tuple[int, int] = described(
        DEFAULT_CLUSTERS,
        "The number of clusters, or a range to choose from: by BIC for a mixture, and by the Davies-Bouldin index "
        "for the other methods.",
    )
    method: str = described(
        "mixture",
        "How genes are sorted: by a Gaussian mixture, which gives each gene a probability; by k-means; by an "
        "average-linkage tree; or by a self-organising map.",
        choices=METHODS,
    )
    models: str | Sequence[str] | None = described(
        None,
        "The mixture models to choose from, or all. The letters say whether the clusters' volume, shape and "
        f"orientation are Equal or Variable; I is round, or along the axes. The names are {', '.join(MODELS)}.",
        unset="the paper's ten, which leave out VEE, EVE, VVE and EVV",
    )
    variance: float | str | Sequence[float] | None = described(
        None,
        "Keep the main patterns (eigensamples) until they hold this share of the variance. Use less for noisy data "
        "or many samples. Of several shares, the one with the lowest Davies-Bouldin index is chosen.",
        unset=str(DEFAULT_VARIANCE),
    )
    all_eigensamples: bool = described(False, "Keep every pattern (eigensample), however weak.")
    unordered: bool = described(
        False,
        "The samples are no time course or dose series. Skips the run test, which keeps weak but smooth patterns.",
    )
    space: str = described(
        "probit",
        "What is clustered: the genes' correlations with the patterns after the probit transform, the same without "
        "it, or the normalised profiles themselves.",
        choices=SPACES,
    )
    uncentered: bool = described(False, "Do not subtract each gene's mean, as for log ratios where 0 means no change.")
    as_published: bool = described(
        False, "Follow the paper: its run test, no flat genes set apart, and no pieces of a cluster joined."
    )

    def __post_init__(self) -> None:
        require_choice("--method", self.method, METHODS)
        require_choice("--space", self.space, SPACES)
        self._refuse_idle_options()
        for check in (cluster_counts, covariance_models, variance_shares):
            check(self)

    def _refuse_idle_options(self) -> None:
        selection = {"--variance": self.variance is not None, "--unordered": self.unordered}
        if self.space == "profiles":
            _refuse(selection | {"--all-eigensamples": self.all_eigensamples}, Flag("--space", "profiles"))
        if self.space != "probit":
            _refuse({"--as-published": self.as_published}, Flag("--space", self.space))
        if self.all_eigensamples:
            _refuse(selection, Flag("--all-eigensamples"))
        if self.method != "mixture":
            _refuse({"--models": self.models is not None}, Flag("--method", self.method))


def cluster_counts(options: ProbitOptions) -> range:
    fewest, most = _ends(options.clusters)
    for end in (fewest, most):
        require_count("--clusters", end, 1, MOST_COUNT)
    if fewest > most:
        asked = Flag("--clusters", f"{fewest}-{most}")
        raise OptionError(f"{asked} is an empty range. Give the smaller number first.")
    return range(fewest, most + 1)


def covariance_models(options: ProbitOptions) -> tuple[str, ...]:
    """Simplest first. Only a mixture has any."""
    if options.models is None:
        return PAPER_MODELS if options.method == "mixture" else ()
    names = [str(name).upper() for name in _items(options.models)]
    if names == ["ALL"]:
        return MODELS
    for name in names or [""]:
        if name not in MODELS:
            raise OptionError(f"{Flag('--models')} cannot hold {name!r}. Give 'all', or some of {', '.join(MODELS)}.")
    return tuple(model for model in MODELS if model in names)


def variance_shares(options: ProbitOptions) -> tuple[float, ...]:
    """The values of pi, ascending. There are none where no eigensamples are selected."""
    if options.all_eigensamples or options.space == "profiles":
        return ()
    if options.variance is None:
        return (DEFAULT_VARIANCE,)
    shares = [_number(item) for item in _items(options.variance)]
    for share in shares or [""]:
        require_share("--variance", share)
    return tuple(sorted(set(map(float, shares))))


def follows_paper(options: ProbitOptions) -> bool:
    """Say whether the clusterer gets all genes and has the last word. The other spaces are the paper's baselines."""
    return options.as_published or options.space != "probit"


def _refuse(given: dict[str, bool], setting: Flag) -> None:
    for flag, is_given in given.items():
        if is_given:
            raise OptionError(f"{Flag(flag)} has no effect with {setting}. Leave one of them out.")


def _ends(clusters: Any) -> tuple[int, int]:
    if isinstance(clusters, Integral):
        return int(clusters), int(clusters)
    if isinstance(clusters, tuple | list) and len(clusters) == 2:
        return clusters[0], clusters[1]
    if isinstance(clusters, str) and (found := re.fullmatch(r"\s*(\d{1,30})\s*(?:-\s*(\d{1,30})\s*)?", clusters)):
        return int(found[1]), int(found[2] or found[1])
    raise OptionError(f"{Flag('--clusters')} cannot be {clusters!r}. Give a number such as 8, or a range such as 2-12.")


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Iterable) else [value]


def _number(item: Any) -> Any:
    """What is no number is passed on as it is, for the check to name."""
    try:
        return float(item) if isinstance(item, str) else item
    except ValueError:
        return item
