"""The default search, as the steps that the fit loop calls."""

from dataclasses import replace

import numpy as np

from plaidcli.engines.plaid import shuffles
from plaidcli.engines.plaid.layer import Candidate
from plaidcli.engines.plaid.model import Model
from plaidcli.engines.plaid.multistart import courses, starts, tuning
from plaidcli.engines.plaid.multistart.climb import climb
from plaidcli.engines.plaid.multistart.members import Members, members_of
from plaidcli.engines.plaid.multistart.noise import Noise
from plaidcli.engines.plaid.multistart.null import keeping_unevenness
from plaidcli.engines.plaid.multistart.objective import Objective
from plaidcli.engines.plaid.multistart.patterns import Patterns
from plaidcli.engines.plaid.multistart.revise import Revision
from plaidcli.engines.plaid.rules import Rules
from plaidcli.engines.plaid.search import Search, Standardised
from plaidcli.matrix import Adjustment, Floats


class Multistart(Search):
    """Climbs one objective from many starts, and revises the layers that are sharp enough for it."""

    def standardise(self, model: Model) -> Standardised:
        """Divide the residual by each array's and each gene's noise level."""
        return _standardised(model)

    def choose_shuffle(self, model: Model, rules: Rules, seed: int) -> shuffles.Shuffle:
        """Shuffle within genes, so that genes of unequal variance are no structure."""
        if not rules.background.gene:  # a gene's level is then part of what layers describe
            return shuffles.genes_then_samples
        three_way = model.residual.shape[2] > 1
        return keeping_unevenness(model, shuffles.subjects_and_courses if three_way else shuffles.within_genes)

    def find(self, cube: Floats, rules: Rules, rng: np.random.Generator) -> Candidate | None:
        """Climb from every start, and make a candidate of the best optimum that survives release."""
        objective = Objective.of(cube, rules)
        with_groups = objective.with_group_rows()
        optima, scores = climb(with_groups, _starts(objective, rules))
        projections = objective.projections(optima)
        best = None
        for row, score in enumerate(scores):
            good_enough = min(score, tuning.SURVIVING_SHARE * score)
            if score == -np.inf or (best is not None and best.score >= good_enough):
                break
            pattern = optima[[row]]
            members = members_of(pattern, projections[row], cube, objective, rules)
            if members is None:
                continue
            left = _score_after_release(with_groups, pattern, members)
            if left > (-np.inf if best is None else best.score):
                best = Candidate(members.genes, members.samples, left, members.sharp)
        return best

    def revise(self, model: Model, rules: Rules) -> None:
        """Re-estimate the background with the new layer, revise its relatives, and backfit."""
        model.converge(1, model.terms[-1:])
        if _revises_members(rules):
            Revision(model, rules).after_new_layer()
        if rules.options.backfit:
            model.converge(rules.options.backfit)

    def finish(self, model: Model, rules: Rules, forced: bool) -> None:
        """Revise all layers once more, and drop those that explain less than they cost."""
        if _revises_members(rules) and model.terms:
            Revision(model, rules).at_the_end()
            if not forced:
                Revision(model, rules).drop_worthless()
            model.converge(rules.options.backfit)

    def follow_up(self, model: Model, rules: Rules, adjustment: Adjustment | None) -> Search | None:
        """Go on to the differences between subjects, if the genes' own time courses could hide them."""
        return BetweenSubjects() if courses.can_hide_layers(model, rules, adjustment) else None


class BetweenSubjects(Multistart):
    """Searches repeated measures without each gene's mean course, for subjects that differ from the others.

    Its layers are not revised: revision goes by the residual that still holds the courses.
    """

    candidate_name = "Between subjects, candidate"

    def standardise(self, model: Model) -> Standardised:
        """Take the mean courses out, and divide by the noise levels of what is left."""
        return _standardised(courses.without_courses(model), courses_removed=True)

    def choose_shuffle(self, model: Model, rules: Rules, seed: int) -> shuffles.Shuffle:
        """Let the subjects change places within each gene."""
        return keeping_unevenness(model, shuffles.within_genes)

    def find(self, cube: Floats, rules: Rules, rng: np.random.Generator) -> Candidate | None:
        """Find the best candidate, if its evidence is positive and it leaves some subject out."""
        found = super().find(cube, replace(rules, courses_removed=True), rng)
        return found if found and found.score > 0 and len(found.samples) < cube.shape[1] else None

    def revise(self, model: Model, rules: Rules) -> None:
        """Give the new layer the subjects that respond, and backfit."""
        courses.turn_to_responders(model, model.terms[-1])
        if rules.options.backfit:
            model.converge(rules.options.backfit)

    def finish(self, model: Model, rules: Rules, forced: bool) -> None:
        """Leave the layers as they were found."""

    def follow_up(self, model: Model, rules: Rules, adjustment: Adjustment | None) -> None:
        """End the fit."""


def _standardised(model: Model, courses_removed: bool = False) -> Standardised:
    noise, cube = Noise.with_standardised(model, courses_removed)
    return Standardised(cube, array_weights=noise.array_weights / np.median(noise.array_weights))


def _starts(objective: Objective, rules: Rules) -> Patterns:
    """Gather the starts. With known groups the free ones stay, for layers that cut across the groups."""
    free = Patterns.joined(starts.gene_starts(objective), starts.array_starts(objective))
    if not rules.supervised_iterations:
        return free
    led = starts.group_starts(objective, free, rules.options.start, rules.supervised_iterations)
    return Patterns.joined(free, led)


def _score_after_release(objective: Objective, pattern: Patterns, members: Members) -> float:
    """Score the pattern again without the genes and samples that were released."""
    if not objective.space.all_samples:
        kept = np.isin(np.arange(objective.space.n_samples), members.samples)
        pattern = Patterns(pattern.samples & kept, pattern.profiles)
    return float(objective.scores(pattern, without=members.released)[0])


def _revises_members(rules: Rules) -> bool:
    return rules.options.cluster == "both" and rules.options.backfit > 0
