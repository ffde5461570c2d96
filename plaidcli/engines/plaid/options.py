"""The options of a plaid fit: their checks, and how the defaults are filled in."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

from plaidcli.arguments.public import public_options
from plaidcli.arguments.types import as_tuple
from plaidcli.engines.plaid.settings import (
    ALGORITHMS,
    BACKGROUNDS,
    CLUSTERS,
    DEFAULTS,
    FEWEST_OF_A_SUBSET,
    NULLS,
    PRUNINGS,
    STARTS,
    SUPERVISED_ITERATIONS,
    PlaidSettings,
)
from plaidcli.errors import (
    MOST_COUNT,
    MOST_PERMUTATIONS,
    Flag,
    OptionError,
    flag_of,
    require_choice,
    require_count,
    require_share,
    require_survival_pair,
)

_TERMS = ("mean", "gene", "sample", "time")


@public_options(goes_to="fit_plaid")
@dataclass(frozen=True, kw_only=True)
class PlaidOptions(PlaidSettings):
    """The options of `fit_plaid`. A column is one of the sheet in ``read_matrix(..., samples=SHEET)``."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "trait_covariates", as_tuple(self.trait_covariates))
        self._check_values()
        self._check_search()
        self._check_structure()
        self._check_model()
        self._check_effectless()

    def _check_values(self) -> None:
        """Refuse values that no fit could use."""
        choices = {"algorithm": ALGORITHMS, "background": BACKGROUNDS, "cluster": CLUSTERS}
        for name, allowed in (choices | {"start": STARTS, "prune": PRUNINGS, "null": NULLS}).items():
            if name in choices or getattr(self, name) is not None:
                require_choice(flag_of(name), getattr(self, name), allowed)
        least = {"max_layers": 1, "permutations": 0, "tolerate": 0, "backfit": 0, "supervised_iterations": 1}
        most = {"max_layers": None, "max_cells": None, "permutations": MOST_PERMUTATIONS, "tolerate": MOST_PERMUTATIONS}
        unless_off = {"stability": 2 if self.stability else 0, "max_cells": FEWEST_OF_A_SUBSET if self.max_cells else 0}
        for name, bound in (least | unless_off).items():
            if getattr(self, name) is not None:
                require_count(flag_of(name), getattr(self, name), bound, most.get(name, MOST_COUNT))
        for name in ("release", "gene_release", "sample_release", "search_release"):
            if getattr(self, name) is not None:
                require_share(flag_of(name), getattr(self, name), one=False)

    def _check_search(self) -> None:
        """Refuse options that the chosen search does not have, or that make its test meaningless."""
        for field in fields(self):
            owners = [name for name, search in DEFAULTS.items() if field.name in search.own_options]
            value = getattr(self, field.name)
            if owners and self.algorithm not in owners and value is not None and value is not False:
                raise OptionError(
                    f"{Flag(flag_of(field.name))} does not apply to {Flag('--algorithm', self.algorithm)}. "
                    f"Leave it out, or use {' or '.join([str(Flag('--algorithm', owners[0])), *owners[1:]])}."
                )
        permutations = _given(self.permutations, DEFAULTS[self.algorithm].permutations)
        if self.tolerate and self.tolerate >= permutations:
            raise OptionError(
                f"{Flag('--tolerate', self.tolerate)} with {Flag('--permutations', permutations)} would accept every "
                "layer. Give more permutations than you tolerate."
            )
        if self.null == "shared" and DEFAULTS[self.algorithm].null != "shared":
            raise OptionError(
                f"{Flag('--null', 'shared')} does not apply to {Flag('--algorithm', self.algorithm)}, whose null "
                f"falls with each layer. Leave it out, or use {Flag('--algorithm', 'multistart')}."
            )
        if self.search_release is not None and self.prune != "two-stage":
            raise OptionError(
                f"{Flag('--search-release')} is the first threshold of {Flag('--prune', 'two-stage')}. Add that, or "
                "leave it out."
            )

    def _check_structure(self) -> None:
        """Refuse groups and repeated measures that are incomplete or at odds with other options."""
        if (self.subject is None) != (self.time is None):
            raise OptionError(
                f"Repeated measures need both {Flag('--subject')} and {Flag('--time')}. Add the one that is missing."
            )
        require_survival_pair(self.survival_time, self.survival_event)
        if self.trait_subject is not None and self.subject is not None:
            raise OptionError(
                f"{Flag('--subject')} already says which samples count once. Leave out {Flag('--trait-subject')}."
            )
        if self.time is not None and self.time == self.subject:
            raise OptionError(
                f"{Flag('--subject')} and {Flag('--time')} both name {self.time!r}. Give two different columns."
            )
        if self.time is not None and self.unisign:
            raise OptionError(
                f"{Flag('--unisign')} does not apply with {Flag('--time')}, as a profile may change sign. Use "
                f"{Flag('--prune', 'search')}."
            )
        if self.supervised_iterations is not None and not _supervised(self):
            raise OptionError(
                f"{Flag('--supervised-iterations')} needs groups. Add {Flag('--sample-groups')} or "
                f"{Flag('--gene-groups')}."
            )
        if self.start is not None and not _has_start(self):
            raise OptionError(
                f"{Flag('--start')} needs {Flag('--sample-groups')} or {Flag('--gene-groups')}, or "
                f"{Flag('--algorithm', 'turner')} with {Flag('--time')}."
            )
        spanned = {"genes": "sample", "samples": "gene"}.get(self.cluster)
        for name in (f"{spanned}_groups", f"{spanned}_release") if spanned else ():
            if getattr(self, name) is not None:
                raise OptionError(
                    f"With {Flag('--cluster', self.cluster)} a layer holds every {spanned}. Leave out "
                    f"{Flag(flag_of(name))}."
                )

    def _check_model(self) -> None:
        """Refuse layer types that are unknown, or that the background already holds."""
        models = [("--effects", model) for model in layer_types(self.effects)]
        if not models:
            raise OptionError(f"{Flag('--effects')} is empty. Choose from mean, gene, sample and gene+sample.")
        for flag, model in models + ([("--search-effects", self.search_effects)] if self.search_effects else []):
            asked = Flag(f"{flag} {model!r}", model)
            terms = set(model.split("+"))
            if not terms <= set(_TERMS):
                raise OptionError(f"{Flag(flag)} cannot be {model!r}. Choose from mean, gene, sample and gene+sample.")
            if "time" in terms and self.time is None:
                raise OptionError(f"{asked} needs repeated measures. Add {Flag('--subject')} and {Flag('--time')}.")
            own, other = ("gene", "sample") if self.cluster == "genes" else ("sample", "gene")
            if self.cluster != "both" and self.time is None and own in self.background and other not in terms:
                raise OptionError(
                    f"With {Flag('--cluster', self.cluster)}, the {own} background already holds all that {asked} "
                    f"can describe. Add {other} to {Flag(flag)}, or take {own} out of {Flag('--background')}."
                )

    def _check_effectless(self) -> None:
        """Refuse options that would change nothing."""
        constant = not any("gene" in model or "sample" in model for model in layer_types(self.effects))
        spanning_mean_is_zero = self.cluster != "both" and self.cluster[:-1] in self.background
        for given, message in (
            (
                self.small_layers and constant,
                f"{Flag('--small-layers')} acts on gene and sample effects, and {Flag('--effects')} has none",
            ),
            (
                self.prune in ("search", "two-stage") and constant and self.search_effects is None,
                f"{Flag('--prune', self.prune)} changes nothing where {Flag('--effects')} is the search model itself",
            ),
            (
                self.unisign and spanning_mean_is_zero,
                f"{Flag('--unisign')} has no sign to go by: with {Flag('--cluster', self.cluster)} and this "
                f"{Flag('--background')}, mu is zero",
            ),
            (
                None not in (self.release, self.gene_release, self.sample_release),
                f"{Flag('--release')} is overruled by {Flag('--gene-release')} and {Flag('--sample-release')}",
            ),
            (
                self.null is not None and self.permutations == 0,
                f"{Flag('--null')} has no shuffles to go by with {Flag('--permutations', 0)}",
            ),
        ):
            if given:
                raise OptionError(f"{message}. Leave it out.")


def layer_types(effects: str | Sequence[str]) -> tuple[str, ...]:
    """Split `--effects` into the type of each layer in turn."""
    parts = effects.split(",") if isinstance(effects, str) else effects
    return tuple(part.strip() for part in parts)


def resolved(options: PlaidOptions) -> PlaidOptions:
    """Fill in the defaults. `release` goes to the two axes, and what does not apply stays None."""
    search = DEFAULTS[options.algorithm]
    release = _given(options.release, search.release)
    least_release = min(_given(options.gene_release, release), _given(options.sample_release, release))
    # A layer that spans one axis has little but its profile along that axis to be found by.
    search_effects = {"both": "mean", "genes": "sample", "samples": "gene"}[options.cluster]
    defaults = {
        "max_layers": search.max_layers,
        "permutations": search.permutations,
        "null": search.null if options.permutations != 0 else None,
        "gene_release": None if options.cluster == "samples" else release,
        "sample_release": None if options.cluster == "genes" else release,
        "df_adjust": search.df_adjust,
        "search_effects": search_effects if "search_effects" in search.own_options else None,
        "prune": "full" if "prune" in search.own_options else None,
        "search_release": least_release / 2 if options.prune == "two-stage" else None,
        "supervised_iterations": SUPERVISED_ITERATIONS if _supervised(options) else None,
        "start": search.start if _has_start(options) else None,
    }
    filled = {name: default for name, default in defaults.items() if getattr(options, name) is None}
    return replace(options, effects=layer_types(options.effects), release=None, **filled)  # type: ignore[arg-type]


def _supervised(options: PlaidOptions) -> bool:
    return options.sample_groups is not None or options.gene_groups is not None


def _has_start(options: PlaidOptions) -> bool:
    return _supervised(options) or (options.algorithm == "turner" and options.time is not None)


def _given(value: float | None, default: float) -> float:
    return default if value is None else value
