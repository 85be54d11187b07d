"""The 20 patients of Fedele et al. (2017)."""

import numpy as np
import pandas as pd
import pytest

import mne_hfo_plugin as hfo
from benchmarks.zurich import zurich_cohort


@pytest.mark.filterwarnings("error::mne_hfo_plugin.HFOWarning")
def test_areas_ratios_and_test_retest_are_the_expected_ones(data):
    expected = pd.read_csv(data / "zurich-cohort" / "expected_areas.tsv", sep="\t", index_col=0)
    table = hfo.outcome_table(zurich_cohort(data / "zurich-cohort", only_frandr=True))
    assert (
        table["hfo_area"].map(set).to_dict()
        == expected["hfo_area"].str.split(", ").map(set).to_dict()
    )
    assert table["resection_ratio"].to_dict() == expected["resection_ratio"].to_dict()
    np.testing.assert_allclose(table["test_retest"], expected["published_test_retest"], atol=0.1)
    scores = hfo.outcome_scores(table)
    assert scores.loc[["specificity", "sensitivity"], ["correct", "n"]].to_numpy().tolist() == [
        [12, 13],
        [5, 7],
    ]
