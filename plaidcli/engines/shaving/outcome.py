"""The models that tie a gene to an outcome. Each gives the information measure J of equation 8 and a score test."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from scipy.special import betainc, chdtrc

from plaidcli.engines.shaving.genes import orthonormal, quotient, sums_of_squares
from plaidcli.engines.stats.cox import maximise_likelihood
from plaidcli.engines.stats.survival import Survival
from plaidcli.matrix import Floats, Ints

#: Information below this share of a gene's sum of squares is rounding error.
_NO_INFORMATION = 1e-10


class Outcome(ABC):
    """J is ``scores.T @ scores``. Genes, covariates and score vectors are centred rows with a value for each sample."""

    scores: Floats
    #: For each sample, a number that it shares with those of the same outcome.
    labels: Ints

    def __init__(self, covariates: Floats, strata: Ints) -> None:
        #: An orthonormal basis of the covariates.
        self.covariates = centred_basis(covariates)
        #: Groups of samples that a subsample must all draw from, for the model to be fitted again.
        self.strata = strata

    @property
    def has_classes(self) -> bool:
        return False

    def information(self, genes: Floats) -> Floats:
        """The variance of each gene's score if the gene has no effect: zero where it cannot tell samples apart."""
        information = self._score_variance(genes)
        return np.where(information > _NO_INFORMATION * sums_of_squares(genes), information, 0)

    def chi2(self, genes: Floats) -> Floats:
        """The score test of each gene, allowing for the covariates."""
        return quotient(sums_of_squares(genes @ self.scores.T), self.information(genes))

    @abstractmethod
    def p_values(self, chi2: Floats) -> Floats:
        """The p-values that genes with these score tests would have, had they been chosen beforehand."""

    @abstractmethod
    def expected(self) -> Floats:
        """One number for each sample that says what the covariates alone predict of its outcome."""

    @abstractmethod
    def take(self, samples: Ints) -> Self:
        """The model, fitted to some of the samples."""

    @abstractmethod
    def relabelled(self, sources: Ints) -> Self:
        """The model, fitted after each sample has taken the outcome of its source and kept its covariates."""

    @abstractmethod
    def _score_variance(self, genes: Floats) -> Floats: ...


class LinearOutcome(Outcome):
    """A quantity, or the indicators of classes. The score vectors are their residuals, uncorrelated and of variance 1.

    For classes this makes J the paper's sum of squared differences between class averages, each pair of classes
    weighted by the product of their sizes.
    """

    def __init__(self, response: Floats, covariates: Floats, strata: Ints) -> None:
        super().__init__(covariates, strata)
        self.response = response
        self.scores = orthonormal(_centred(response), self.covariates) * np.sqrt(len(strata))
        self.residual_df = len(strata) - 1 - len(self.covariates) - len(self.scores)
        self.labels = np.unique(response, axis=1, return_inverse=True)[1].ravel()

    @property
    def has_classes(self) -> bool:
        return bool(self.strata.any())

    def p_values(self, chi2: Floats) -> Floats:
        """Those of the F test, which is a function of the score test."""
        unexplained = np.clip(1 - chi2 / len(self.strata), 0, 1)
        return betainc(self.residual_df / 2, len(self.scores) / 2, unexplained)

    def expected(self) -> Floats:
        """The fitted values. Of several classes, those of the contrast that the covariates predict best."""
        if not len(self.covariates):
            return np.zeros(len(self.strata))
        overlaps = centred_basis(self.response) @ self.covariates.T
        return np.linalg.svd(overlaps, full_matrices=False)[2][0] @ self.covariates

    def take(self, samples: Ints) -> Self:
        return type(self)(self.response[:, samples], self.covariates[:, samples], self.strata[samples])

    def relabelled(self, sources: Ints) -> Self:
        return type(self)(self.response[:, sources], self.covariates, self.strata[sources])

    def _score_variance(self, genes: Floats) -> Floats:
        return sums_of_squares(genes) - sums_of_squares(genes @ self.covariates.T)


class SurvivalOutcome(Outcome):
    """The score vector g is the martingale residuals of the Cox model that holds the covariates alone."""

    def __init__(self, survival: Survival, covariates: Floats) -> None:
        super().__init__(covariates, survival.event.astype(int))
        self.survival = survival
        self._model = maximise_likelihood(survival, self.covariates)
        self.scores = self._model.residuals[None]
        self.labels = survival.labels

    def p_values(self, chi2: Floats) -> Floats:
        return chdtrc(1, chi2)

    def expected(self) -> Floats:
        """The log hazard."""
        return self._model.coefficients @ self.covariates

    def take(self, samples: Ints) -> Self:
        return type(self)(self.survival.take(samples), self.covariates[:, samples])

    def relabelled(self, sources: Ints) -> Self:
        return type(self)(self.survival.take(sources), self.covariates)

    def _score_variance(self, genes: Floats) -> Floats:
        return self._model.information(genes)


def centred_basis(rows: Floats) -> Floats:
    """Orthonormal rows for what `rows` add to a constant."""
    return orthonormal(_centred(rows), np.empty((0, rows.shape[1])))


def _centred(rows: Floats) -> Floats:
    shifted = rows - rows[:, :1]  # so that a constant row becomes exactly zero
    return shifted - shifted.mean(axis=1, keepdims=True)
