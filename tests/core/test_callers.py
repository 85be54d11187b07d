"""Telling scikit-learn's own scorers from others, among several."""

import pytest
from sklearn.base import BaseEstimator
from sklearn.metrics import get_scorer
from sklearn.model_selection import GridSearchCV, cross_validate

from mne_hfo_plugin.core.feedback.callers import plain_scorer_of

X = [[0], [1], [2], [3]]
Y = [0, 1, 1, 1]
FOLDS = [([2, 3], [0, 1])]


class Witness(BaseEstimator):
    def fit(self, X, y=None):
        self.scorer_name_ = plain_scorer_of(self)
        return self

    def predict(self, X):
        return [1] * len(X)


def own(estimator, X, y=None):
    return 1.0


@pytest.mark.parametrize(
    ("scoring", "expected"),
    [
        (["f1", "recall"], "f1"),
        ({"own": own, "other": "recall"}, "recall"),
        ({"own": own, "other": get_scorer("recall")}, "recall"),
        ({"f1": own, "recall": own}, None),
    ],
)
def test_a_plain_scorer_is_found_among_several(scoring, expected):
    result = cross_validate(Witness(), X, Y, scoring=scoring, cv=FOLDS, return_estimator=True)
    assert result["estimator"][0].scorer_name_ == expected


def test_a_search_is_not_blamed_for_the_scorer_around_it():
    seen = []

    def noting(estimator, X, y=None):
        seen.append(estimator.scorer_name_)
        return 1.0

    search = GridSearchCV(Witness(), {}, scoring={"f1": noting}, refit="f1", cv=[([0], [1])])
    cross_validate(search, X, Y, scoring=["f1"], cv=FOLDS)
    assert seen == [None]
