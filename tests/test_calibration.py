"""The calibration benchmark, on few enough cohorts to be quick. It finds gross faults only."""

import numpy as np
import pytest

from benchmarks.calibration import LEVEL, NO_EVIDENCE, checks, error_rates

COHORTS = 60
#: These fit a model or a search for each patient or permutation.
FEWER_COHORTS = {"outcome_scores, logistic": 20, "outcome_scores, full": 20, "validate_search": 6}


@pytest.mark.parametrize("name", checks())
def test_each_statistic_keeps_its_nominal_rate(name):
    table = error_rates(checks()[name], FEWER_COHORTS.get(name, COHORTS))
    assert table.drop(list(NO_EVIDENCE), errors="ignore")["kept"].all(), table


def test_a_p_value_that_is_too_small_is_caught():
    def too_ready(rng: np.random.Generator) -> dict:
        return {"p": (rng.random() / 6 < LEVEL, LEVEL)}

    assert not error_rates(too_ready, COHORTS)["kept"].any()
