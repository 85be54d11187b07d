"""Selectors of features, for any scikit-learn pipeline with two classes."""

import warnings
from abc import abstractmethod
from typing import Any, Self

import numpy as np
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.checks import check_number
from ..core.errors import HFOError
from ..dsp.compiled import FloatArray


class _Selector(SelectorMixin, BaseEstimator):
    support_: np.ndarray

    def _get_support_mask(self) -> np.ndarray:  # what SelectorMixin asks its subclasses for
        check_is_fitted(self)
        return self.support_


class _Ranking(_Selector):
    k: int

    @abstractmethod
    def _log_p(self, first: FloatArray, second: FloatArray) -> FloatArray:
        """Return each feature's log p-value, which still ranks where the p-value is 0."""

    def fit(self, X: Any, y: Any) -> Self:
        """Rank the features, and keep the first `k`."""
        check_number("k", self.k, at_least=1, whole=True)
        X, y = validate_data(self, X, y, dtype=float, ensure_min_samples=2)
        if len(classes := np.unique(y)) != 2:
            raise HFOError(
                f"Only binary classification is supported; y has {len(classes)} classes."
            )
        with np.errstate(all="ignore"):
            log_p = np.nan_to_num(self._log_p(*(X[y == label] for label in classes)), neginf=-1e300)
        self.pvalues_, self.order_ = np.exp(log_p), np.argsort(log_p, kind="stable")
        self.support_ = np.isin(np.arange(X.shape[1]), self.order_[: self.k])
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.classifier_tags = ClassifierTags(multi_class=False)
        return tags


def _t_log_p(first: FloatArray, second: FloatArray, pooled: bool) -> FloatArray:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # constant features
        test = stats.ttest_ind(first, second, equal_var=pooled)
    log_p = np.log(test.pvalue)
    # Beyond what a float holds, by the leading term of the tail.
    tail = -test.df / 2 * np.log1p(test.statistic**2 / test.df)
    return np.where(np.isinf(log_p), np.minimum(tail, -745), log_p)


class TTestSelector(_Ranking):
    """Keep the features with the smallest p in Student's t-test (Lai et al. 2020).

    Parameters
    ----------
    k : int
        The number to keep.

    Attributes
    ----------
    pvalues_, order_ : array
        Each feature's p-value, and the features' numbers, best first.
    """

    def __init__(self, k: int = 5) -> None:
        self.k = k

    def _log_p(self, first: FloatArray, second: FloatArray) -> FloatArray:
        return _t_log_p(first, second, True)


class TreeOfTestsSelector(_Ranking):
    """Keep the features that differ most, each by the test that suits it (Gallou 2021).

    If Lilliefors' test rejects normality in either class, it is the rank-sum test. Otherwise it is
    Student's, or Welch's if the F-test rejects equal variances.

    Parameters
    ----------
    k : int
        The most to keep. Those that are not significant are dropped, but for the best one.
    alpha : float
        The level of the tests, before Bonferroni's correction for three.

    Attributes
    ----------
    tests_, pvalues_, order_ : array
        Each feature's last test and its p-value, and the features' numbers, best first.
    """

    def __init__(self, k: int = 12, alpha: float = 0.05) -> None:
        self.k = k
        self.alpha = alpha

    def fit(self, X: Any, y: Any) -> Self:
        """Rank the features, and keep the first `k` that are significant."""
        check_number("alpha", self.alpha, above=0, at_most=0.3)
        super().fit(X, y)
        self.support_ &= self.pvalues_ < self.alpha / 3
        self.support_[self.order_[0]] = True
        return self

    def _log_p(self, first: FloatArray, second: FloatArray) -> FloatArray:
        level = self.alpha / 3
        normal = (lilliefors(first) >= level) & (lilliefors(second) >= level)
        ratio = stats.f.cdf(
            first.var(0, ddof=1) / second.var(0, ddof=1), len(first) - 1, len(second) - 1
        )
        equal = 2 * np.minimum(ratio, 1 - ratio) >= level
        self.tests_ = np.where(normal, np.where(equal, "student", "welch"), "rank-sum")
        by_rank = np.log(2) + stats.norm.logsf(np.abs(stats.ranksums(first, second).statistic))
        return np.where(
            normal,
            np.where(equal, *(_t_log_p(first, second, pooled) for pooled in (True, False))),
            by_rank,
        )


def lilliefors(x: FloatArray) -> FloatArray:
    """Return each column's p-value of normality (Dallal and Wilkinson 1986); accurate below 0.1."""
    n = len(x)
    cdf = stats.norm.cdf((np.sort(x, axis=0) - x.mean(axis=0)) / x.std(axis=0, ddof=1))
    gap = np.abs(cdf - (np.arange(n)[:, None] + 0.5) / n).max(axis=0) + 0.5 / n
    gap, n = gap * max(n / 100, 1) ** 0.49, min(n, 100)
    size = n + 2.78019
    return np.exp(
        -7.01256 * gap**2 * size
        + 2.99587 * gap * np.sqrt(size)
        - 0.122119
        + 0.974598 / np.sqrt(n)
        + 1.67997 / n
    )


class CorrelationPruner(_Selector):
    """Drop each feature that is strongly correlated with one that is kept.

    With labels, those most correlated with them are kept first; without, the leftmost.

    Parameters
    ----------
    threshold : float
        The absolute Pearson correlation above which a feature is dropped.
    """

    def __init__(self, threshold: float = 0.9) -> None:
        self.threshold = threshold

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the features to keep."""
        check_number("threshold", self.threshold, at_least=0, at_most=1)
        X = validate_data(self, X, dtype=float, ensure_min_samples=2)
        labels = np.zeros(len(X)) if y is None else np.unique(np.asarray(y), return_inverse=True)[1]
        with np.errstate(all="ignore"):
            strength = np.nan_to_num(
                np.abs(np.corrcoef(np.column_stack([X, labels]), rowvar=False))
            )
        self.support_ = np.zeros(X.shape[1], bool)
        for i in np.argsort(-strength[-1, :-1], kind="stable"):
            self.support_[i] = not (strength[i, :-1][self.support_] > self.threshold).any()
        return self
