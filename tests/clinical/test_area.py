import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical import interval_rates
from tests.signals import marks, with_counts


def test_the_percentile_is_hazens():
    # Of 40 values, Hazen's 95th percentile lies halfway between the 38th and the 39th.
    area = hfo.HFOArea().explain(with_counts(np.arange(40)))
    assert (area.channels, area.threshold) == (["A40", "A39"], 37.5)


def test_with_too_few_channels_the_area_is_the_top_one():
    assert hfo.HFOArea().predict(with_counts([1, 5, 2])) == ["A2"]


def test_with_no_events_the_area_is_empty():
    assert hfo.HFOArea().predict(with_counts([0, 0, 0])) == []


def test_channels_with_an_excluded_contact_take_no_part():
    patient = hfo.Patient(excluded="A2")
    events = with_counts([9, 8, 1, 2], ["A1-A2", "A2-A3", "A3-A4", "A4-A5"], patient=patient)
    assert hfo.HFOArea().predict(events) == ["A4-A5"]


def test_a_kind_that_was_not_analysed_is_an_error_and_not_an_empty_area():
    with pytest.raises(hfo.HFOError, match="No FRandR rate"):
        hfo.HFOArea().predict(marks([(1, 0.1, "A1")]))


@pytest.mark.parametrize(
    ("seconds", "starts"), [(900, [0]), (1200, [0, 300, 600, 900]), (1210, [0, 300, 600, 900])]
)
def test_long_recordings_are_cut_into_five_minutes(seconds, starts):
    rates = interval_rates(with_counts([seconds // 10], seconds=seconds))
    assert rates.index.get_level_values("start").tolist() == starts
    np.testing.assert_allclose(rates, 6)


@given(st.permutations(range(25)))
def test_the_order_of_channels_does_not_matter(order):
    events = with_counts(order, [f"A{n}" for n in order])
    assert hfo.HFOArea().predict(events) == ["A24"]


def test_one_bare_name_is_an_area_of_one_channel_in_the_soz_overlap():
    events = with_counts([1, 5, 2], patient=hfo.Patient(soz="A2"))
    overlap = hfo.soz_overlap("A2", events)
    assert (overlap["area"], overlap["both"], overlap["dice"]) == (1, 1, 1)


def test_a_mistyped_rule_is_refused_for_a_table_of_rates():
    rates = interval_rates(with_counts([1, 5, 2]))
    with pytest.raises(hfo.HFOError, match="rule must be one of"):
        hfo.HFOArea(rule="percentil").from_rates(rates)


def test_a_mistyped_channel_in_the_soz_overlap_is_named():
    patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=5, random_state=0)
    with pytest.warns(hfo.HFOWarning, match="HLL2.*Did you mean 'HL2'"):
        hfo.soz_overlap(["HLL2"], patient.true_events)


def test_a_negative_step_is_refused():
    patient = hfo.simulate_patient(shafts={"HL": 4}, duration=5, random_state=0)
    with pytest.raises(hfo.HFOError, match="step"):
        hfo.clinical.interval_rates(patient.true_events, "hfo", step=-60)
