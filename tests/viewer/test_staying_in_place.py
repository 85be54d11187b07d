"""The panel stays on the user's page, and the slices go to the contact that was clicked."""

import copy

import pandas as pd
import pytest

from mne_hfo_plugin.viewing.case import Case
from tests.display import require_display
from tests.signals import with_counts

PLACES = pd.DataFrame({"x": -20.0, "y": 0.0, "z": [0.0, 10, 20]}, ["A1", "A2", "A3"])


def test_a_diagram_can_be_taken_away_without_changing_the_case():
    case = Case(with_counts([9, 0], ["A1-A2", "A2-A3"]))
    bare = case.without_diagram()
    assert bare.places.empty and not bare.schematic and not bare.shafts
    assert case.shafts == {"A": ["A1", "A2", "A3"]}
    assert len(Case(electrodes=PLACES).without_diagram().places) == 3


def test_the_slices_go_to_the_clicked_contact_and_new_contacts_keep_the_page(request):
    require_display()
    qtbot = request.getfixturevalue("qtbot")
    from napari.components import ViewerModel

    from napari_hfo.dock import Dock

    viewer = ViewerModel()  # it has layers and sliders, but no window
    dock = Dock(viewer)
    qtbot.addWidget(dock)
    dock.show_case(Case(with_counts([9, 0], ["A1-A2", "A2-A3"]), electrodes=PLACES))
    dock.choose_contact("A3")
    assert (dock.channel, viewer.dims.point[0]) == ("A2-A3", pytest.approx(20, abs=0.5))

    dock.tabs.setCurrentWidget(dock.contacts)
    dock.show_case(copy.copy(dock.case))
    assert dock.tabs.currentWidget() is dock.contacts

    dock.set_blinded(True)
    point = viewer.dims.point
    dock.choose_contact("A3")
    assert viewer.dims.point == point
