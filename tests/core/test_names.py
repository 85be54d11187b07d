import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_hfo_plugin import HFOError, Patient
from mne_hfo_plugin.core.channels.labels import ChannelContacts
from mne_hfo_plugin.core.channels.names import (
    abbreviate_contacts,
    channel_key,
    expand_contacts,
    parse_channel,
    parse_channels,
)

shafts = st.from_regex(r"[A-Z]{1,3}'?", fullmatch=True)
numbers = st.integers(1, 128)


@pytest.mark.parametrize(
    ("label", "contacts"),
    [
        ("EEG LG 10-Ref", [("LG", 10)]),
        ("POL G1", [("G", 1)]),
        ("$RG11", [("RG", 11)]),
        ("L'1", [("L'", 1)]),
        ("L’1", [("L'", 1)]),
        ("LENT 1", [("LENT", 1)]),
        ("Gr06", [("Gr", 6)]),
        ("A1-AV", [("A", 1)]),
        ("POL 6D1", [("6D", 1)]),
        ("RAF-A1", [("RAF-A", 1)]),
        ("LA1-LA2", [("LA", 1), ("LA", 2)]),
        ("AHR3-4", [("AHR", 3), ("AHR", 4)]),
        ("01-02", [("", 1), ("", 2)]),
        ("ECG", []),
    ],
)
def test_hospital_names_give_their_contacts(label, contacts):
    assert [(c.shaft, c.number) for c in parse_channel(label)] == contacts


def test_a_second_contact_that_all_share_is_the_reference():
    parsed = parse_channels(["A1-G2", "A2-G2", "A3-G2", "B1-G2"])
    assert [str(contact) for (contact,) in parsed.values()] == ["A1", "A2", "A3", "B1"]


@given(shafts, numbers, st.sampled_from(["{}{}", "EEG {} {}-Ref", "POL {}{:03d}", "${}_{}"]))
def test_decoration_does_not_change_the_contact(shaft, number, form):
    assert channel_key(form.format(shaft, number)) == ((shaft, number),)


@given(st.sets(st.tuples(shafts, numbers), max_size=30))
def test_ranges_expand_to_the_contacts_they_abbreviate(contacts):
    names = {f"{shaft}{number}" for shaft, number in contacts}
    assert expand_contacts(abbreviate_contacts(names)) == names


@given(st.text(max_size=30))
def test_any_text_is_parsed_or_refused_with_our_error(text):
    assert len(parse_channel(text)) <= 2
    try:
        names = expand_contacts(text)
    except HFOError:
        return
    assert all(isinstance(name, str) for name in names)


@pytest.mark.parametrize(
    "text", ["AR1-3, HL2", "AR1-AR3; HL2", "AR 1 - 3 HL 2", "AR1,2,3 and HL2", "AR1 to 3\nHL2"]
)
def test_lists_as_people_type_them(text):
    assert Patient(soz=text).soz == {"AR1", "AR2", "AR3", "HL2"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [("AR4-1", "lower to a higher"), ("AR1-HL4", "two shafts"), ("A1-99999", "at most")],
)
def test_a_senseless_range_is_refused(text, cause):
    with pytest.raises(HFOError, match=cause):
        expand_contacts(text)


def test_a_label_that_matches_nothing_suggests_the_nearest():
    with pytest.raises(HFOError, match=r"AHL1.*Did you mean 'AHR1'"):
        ChannelContacts(["AHR1-2", "PR5-6"]).check({"AHL1"}, "SOZ")


@pytest.mark.parametrize(("ilae", "free"), [(1, True), (2, False), (None, None)])
def test_only_ilae_1_is_seizure_free_and_unknown_is_not_no(ilae, free):
    assert Patient(ilae=ilae).seizure_free is free
