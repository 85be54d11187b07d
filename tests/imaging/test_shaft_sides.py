"""The sides that shafts' names state."""

import numpy as np
import pandas as pd
import pytest

from mne_hfo_plugin.core.feedback.notes import noting_warnings
from mne_hfo_plugin.imaging.hemispheres import Midplane
from mne_hfo_plugin.imaging.shaft_checks import stated_sides, warn_of_wrong_sides


def said(places, midplane):
    with noting_warnings() as notes:
        warn_of_wrong_sides(places, midplane)
    return " ".join(notes)


@pytest.mark.parametrize(
    "left, right, neither",
    [
        ("AL", "", ""),
        ("AL HL", "AR", ""),
        ("AL", "AR", "G T OR LES"),
        ("LA LH LL", "RA RL", "G"),
        ("AHL PL QL RL", "XTR", "el1x"),
        ("LAMY LOFC LENT", "RAHP", ""),
        ("LA HL", "RA HR", ""),
        ("lamy l_hip", "ramy", ""),
        ("OL", "OR", ""),
        ("L' R' X’", "L OR", ""),
        ("LA LA'", "RA", ""),
        ("GridLeft", "right_strip", "C"),
        ("", "", "OR"),
        ("", "", "L"),
        ("", "", "RL"),
        ("", "", "Gr"),
        ("", "", "A B L R OR TP LES"),
    ],
)
def test_names_are_read_as_a_set(left, right, neither):
    expected = dict.fromkeys(left.split(), "left") | dict.fromkeys(right.split(), "right")
    assert stated_sides(f"{left} {right} {neither}".split()) == expected


def test_a_shaft_is_judged_by_its_middle_and_the_brains_own_midline():
    places = pd.DataFrame({"x": [28, -20, 10, 14], "y": 0, "z": 0}, ["AL1", "AL2", "AR1", "AR2"])
    assert said(places, Midplane()) == ""
    notes = said(places, Midplane(point=np.array([20, 0, 0])))
    assert "right but lying on the left: AR." in notes and "AL" not in notes
    assert said(places.assign(x=places["x"] + 8), None) == ""
    assert "taken to be x = 0" in said(places.assign(x=places["x"] + 20), None)


def test_real_tables_are_silent_until_x_is_flipped(data):
    paths = [*data.glob("imaging/*/*electrodes.tsv"), *data.glob("clin*/**/*electrodes.tsv")]
    spoke = []
    for path in paths:
        places = pd.read_csv(path, sep="\t", index_col="name")
        places = places.rename(columns=dict(zip("RAS", "xyz", strict=True)))
        places = places.reindex(columns=list("xyz"))
        places = places.apply(pd.to_numeric, errors="coerce").rename(str)
        if places.abs().max(axis=None) < 1:  # in metres
            places *= 1000
        assert said(places, Midplane()) == "", path
        if said(places.assign(x=-places["x"]), Midplane()):
            spoke.append(path.name.split("_")[0].removeprefix("sub-"))
    openneuro = {"1", "9", "RESP0800", "HUP060", "HUP190"}
    # The others have no coordinates, or no side in their names.
    assert set(spoke) == {"electrodes.tsv", "la02", "sample", *openneuro}
