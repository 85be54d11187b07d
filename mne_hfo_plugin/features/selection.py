"""Selectors of features, for any scikit-learn pipeline with two classes."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.checks import check_number
from ..core.docs import fill_doc
from ..core.errors import HFOError
from ..core.feedback.notes import ignoring_warnings
from ..dsp.array_types import FloatArray

#: `TreeOfTestsSelector` divides its level by this, since a feature meets up to three tests.
_N_TESTS = 3
_HIGHEST_ALPHA = 0.3  # so that each test's level stays at most 0.1, where `lilliefors` is accurate

#: About the logarithm of the smallest positive float. A p-value that rounds to 0 lies below it.
_LOG_SMALLEST_FLOAT = -745
#: Stands for the log p-value of a feature that is constant in each class, but differs between them.
_LOWEST_LOG_P = -1e300

#: Dallal and Wilkinson's formula holds up to this many values. For more, the distance is scaled
#: by their number over this one, to the power `_LILLIEFORS_SCALING`.
_LILLIEFORS_MOST_VALUES = 100
_LILLIEFORS_SCALING = 0.49


class _Selector(SelectorMixin, BaseEstimator):
    """A selector whose `fit` sets `support_`, the mask of the features to keep."""

    support_: np.ndarray

    def _get_support_mask(self) -> np.ndarray:  # what SelectorMixin asks its subclasses for
        check_is_fitted(self)
        return self.support_


class _Ranking(_Selector):
    """A selector that keeps the `k` features whose two classes differ most in a test."""

    k: int

    @abstractmethod
    def _log_p(self, first: FloatArray, second: FloatArray) -> FloatArray:
        """Return each feature's log p-value, which still ranks where the p-value is 0."""

    def fit(self, X: Any, y: Any) -> Self:
        """Rank the features, and keep the first ``k``.

        Parameters
        ----------
        X : array or DataFrame, shape (rows, features)
            The features.
        y : array, shape (rows,)
            The class of each row. There must be two classes.

        Returns
        -------
        object
            This selector, fitted.
        """
        check_number("k", self.k, at_least=1, whole=True)
        X, y = validate_data(self, X, y, dtype=float, ensure_min_samples=2)
        classes = np.unique(y)
        if len(classes) != 2:
            raise HFOError(
                f"Only binary classification is supported; y has {len(classes)} classes."
            )
        with np.errstate(all="ignore"):
            log_p = self._log_p(X[y == classes[0]], X[y == classes[1]])
        # A constant feature has no p-value. It is given 1, and ranks last.
        log_p = np.nan_to_num(log_p, nan=0.0, neginf=_LOWEST_LOG_P)
        self.pvalues_ = np.exp(log_p)
        self.order_ = np.argsort(log_p, kind="stable")
        self.support_ = np.zeros(X.shape[1], bool)
        self.support_[self.order_[: self.k]] = True
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.classifier_tags = ClassifierTags(multi_class=False)
        return tags


def _t_test_log_p(first: FloatArray, second: FloatArray, *, equal_variances: bool) -> FloatArray:
    """Return each column's log p-value in Student's test, or else in Welch's."""
    with ignoring_warnings(RuntimeWarning):  # constant features
        test = stats.ttest_ind(first, second, equal_var=equal_variances)
    log_p = np.log(test.pvalue)
    # Where the p-value rounds to 0, the leading term of the distribution's tail still ranks.
    log_tail = -test.df / 2 * np.log1p(test.statistic**2 / test.df)
    return np.where(np.isinf(log_p), np.minimum(log_tail, _LOG_SMALLEST_FLOAT), log_p)


def _rank_sum_log_p(first: FloatArray, second: FloatArray) -> FloatArray:
    """Return each column's two-sided log p-value in Wilcoxon's rank-sum test."""
    z = stats.ranksums(first, second).statistic
    return np.log(2) + stats.norm.logsf(np.abs(z))


def _f_test_p(first: FloatArray, second: FloatArray) -> FloatArray:
    """Return each column's two-sided p-value in the F-test of equal variances."""
    ratio = first.var(axis=0, ddof=1) / second.var(axis=0, ddof=1)
    lower_tail = stats.f.cdf(ratio, len(first) - 1, len(second) - 1)
    return 2 * np.minimum(lower_tail, 1 - lower_tail)


@fill_doc
class TTestSelector(_Ranking):
    r"""Keep the features with the smallest p in Student's t-test.

    This is how Lai et al. [1]_ rank the features of channels.

    Parameters
    ----------
    k : int
        The number to keep.

    Attributes
    ----------
    pvalues_ : array
        Each feature's p-value.
    order_ : array
        The features' numbers, best first.

    See Also
    --------
    TreeOfTestsSelector : Choose the test that suits each feature.
    mne_hfo_plugin.SOZClassifier : The classifier that uses this selector.

    Notes
    -----
    For classes with :math:`n_1` and :math:`n_2` rows, means :math:`\bar x_1` and :math:`\bar x_2`
    and sample variances :math:`s_1^2` and :math:`s_2^2`,

    .. math::

        t = \frac{\bar x_1 - \bar x_2}{s \sqrt{1/n_1 + 1/n_2}}, \qquad
        s^2 = \frac{(n_1 - 1) s_1^2 + (n_2 - 1) s_2^2}{n_1 + n_2 - 2}.

    The p-value is two-sided. The paper's text ranks the largest p first, but its table ranks the
    smallest first, and so does this selector.

    References
    ----------
    .. [1] %(lai_2020)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> X = [[5, 1.0], [3, 1.2], [4, 0.9], [4, 3.1], [5, 2.8], [3, 3.0]]
    >>> y = [0, 0, 0, 1, 1, 1]
    >>> hfo.features.TTestSelector(k=1).fit(X, y).get_support().tolist()
    [False, True]
    """

    def __init__(self, k: int = 5) -> None:
        self.k = k

    def _log_p(self, first: FloatArray, second: FloatArray) -> FloatArray:
        return _t_test_log_p(first, second, equal_variances=True)


@fill_doc
class TreeOfTestsSelector(_Ranking):
    r"""Keep the features that differ most, each by the test that suits it.

    If Lilliefors' test rejects normality in either class, the test is Wilcoxon's rank-sum test.
    Otherwise it is Student's, or Welch's if the F-test rejects equal variances. This is the
    procedure of Gallou [1]_.

    Parameters
    ----------
    k : int
        The most to keep. Those that are not significant are dropped, but for the best one.
    alpha : float
        The level of the tests, before Bonferroni's correction for three.

    Attributes
    ----------
    tests_ : array of str
        Each feature's last test: ``student``, ``welch`` or ``rank-sum``.
    pvalues_ : array
        Each feature's p-value in that test.
    order_ : array
        The features' numbers, best first.

    See Also
    --------
    TTestSelector : Use Student's test for every feature.
    CorrelationPruner : Drop features that repeat others.

    Notes
    -----
    Every test is made at the level :math:`\alpha / 3`. Lilliefors' statistic is the largest
    distance between a class's empirical distribution :math:`F_n` and the normal one with its mean
    and standard deviation. The F-test's is the ratio of the classes' sample variances:

    .. math::

        D = \sup_x \left| F_n(x) - \Phi \left( \frac{x - \bar x}{s} \right) \right|, \qquad
        F = s_1^2 / s_2^2.

    The F-test and the three tests of a difference are two-sided.

    References
    ----------
    .. [1] %(gallou_2021)s

    Examples
    --------
    The second feature is far from normal, and the third does not differ between the classes.

    >>> import numpy as np
    >>> import mne_hfo_plugin as hfo
    >>> y = np.repeat([0, 1], 100)
    >>> noise = np.random.default_rng(0).standard_normal((3, 200))
    >>> X = np.column_stack([noise[0] + y, np.exp(noise[1] + y), noise[2]])
    >>> selector = hfo.features.TreeOfTestsSelector().fit(X, y)
    >>> selector.tests_.tolist()
    ['student', 'rank-sum', 'student']
    >>> selector.get_support().tolist()
    [True, True, False]
    """

    def __init__(self, k: int = 12, alpha: float = 0.05) -> None:
        self.k = k
        self.alpha = alpha

    def fit(self, X: Any, y: Any) -> Self:
        """Rank the features, and keep the first ``k`` that are significant.

        Parameters
        ----------
        X : array or DataFrame, shape (rows, features)
            The features.
        y : array, shape (rows,)
            The class of each row. There must be two classes.

        Returns
        -------
        object
            This selector, fitted.
        """
        check_number("alpha", self.alpha, above=0, at_most=_HIGHEST_ALPHA)
        super().fit(X, y)
        self.support_ &= self.pvalues_ < self.alpha / _N_TESTS
        self.support_[self.order_[0]] = True  # the next step needs at least one feature
        return self

    def _log_p(self, first: FloatArray, second: FloatArray) -> FloatArray:
        level = self.alpha / _N_TESTS
        is_normal = (lilliefors(first) >= level) & (lilliefors(second) >= level)
        has_equal_variances = _f_test_p(first, second) >= level
        t_tests = np.where(has_equal_variances, "student", "welch")
        self.tests_ = np.where(is_normal, t_tests, "rank-sum")

        student = _t_test_log_p(first, second, equal_variances=True)
        welch = _t_test_log_p(first, second, equal_variances=False)
        by_t_test = np.where(has_equal_variances, student, welch)
        return np.where(is_normal, by_t_test, _rank_sum_log_p(first, second))


def lilliefors(x: FloatArray) -> FloatArray:
    """Return each column's p-value of normality (Dallal and Wilkinson 1986); accurate below 0.1."""
    n = len(x)
    standardised = (np.sort(x, axis=0) - x.mean(axis=0)) / x.std(axis=0, ddof=1)
    # The empirical distribution steps by 1/n at each value. The normal one is furthest from it at
    # the top or the foot of a step, which is half a step further than from the step's middle.
    step_middles = (np.arange(n)[:, None] + 0.5) / n
    from_middles = np.abs(stats.norm.cdf(standardised) - step_middles)
    distance = from_middles.max(axis=0) + 0.5 / n
    if n > _LILLIEFORS_MOST_VALUES:
        distance = distance * (n / _LILLIEFORS_MOST_VALUES) ** _LILLIEFORS_SCALING
        n = _LILLIEFORS_MOST_VALUES

    # The numbers below are the fitted coefficients of the published approximation.
    shifted_n = n + 2.78019
    return np.exp(
        -7.01256 * distance**2 * shifted_n
        + 2.99587 * distance * np.sqrt(shifted_n)
        - 0.122119
        + 0.974598 / np.sqrt(n)
        + 1.67997 / n
    )


@fill_doc
class CorrelationPruner(_Selector):
    r"""Drop each feature that is strongly correlated with one that is kept.

    With labels, those most correlated with them are kept first; without, the leftmost.
    Gallou [1]_ prunes the features of events by their correlation.

    Parameters
    ----------
    threshold : float
        The absolute Pearson correlation above which a feature is dropped.

    See Also
    --------
    TreeOfTestsSelector : The selection that comes before this one in the thesis.

    Notes
    -----
    Features are visited in the order above. Feature :math:`i` is kept if

    .. math::

        \left| \frac{\operatorname{cov}(x_i, x_j)}{\sigma_i \sigma_j} \right| \le \text{threshold}

    for every feature :math:`j` that was kept before it. A constant feature counts as uncorrelated.

    References
    ----------
    .. [1] %(gallou_2021)s

    Examples
    --------
    The second feature is twice the first.

    >>> import mne_hfo_plugin as hfo
    >>> X = [[1, 2, 5], [2, 4, 1], [3, 6, 4], [4, 8, 3]]
    >>> hfo.features.CorrelationPruner().fit(X).get_support().tolist()
    [True, False, True]
    """

    def __init__(self, threshold: float = 0.9) -> None:
        self.threshold = threshold

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the features to keep.

        Parameters
        ----------
        X : array or DataFrame, shape (rows, features)
            The features.
        y : array, shape (rows,), or None
            The class of each row, which decides which of two correlated features is kept.

        Returns
        -------
        object
            This selector, fitted.
        """
        check_number("threshold", self.threshold, at_least=0, at_most=1)
        X = validate_data(self, X, dtype=float, ensure_min_samples=2)
        if y is None:
            labels = np.zeros(len(X), np.intp)
        else:
            _, labels = np.unique(np.asarray(y), return_inverse=True)
        with np.errstate(all="ignore"):  # a constant column gives NaN, which becomes 0
            correlations = np.corrcoef(np.column_stack([X, labels]), rowvar=False)
        strength = np.nan_to_num(np.abs(correlations))
        with_labels = strength[-1, :-1]
        between_features = strength[:-1, :-1]

        self.support_ = np.zeros(X.shape[1], bool)
        for feature in np.argsort(-with_labels, kind="stable"):
            with_kept = between_features[feature, self.support_]
            self.support_[feature] = not (with_kept > self.threshold).any()
        return self
