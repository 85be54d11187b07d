"""The browser beside the real panel, whose key filter sees every window's keys."""

import napari_hfo
from tests.viewer.conftest import viewer  # noqa: F401

from .night import FAST_RIPPLE_ON_A3, RIPPLE_ON_A2, night
from .reader import Reader


def test_the_browser_keeps_its_keys_and_is_linked_both_ways(viewer):  # noqa: F811
    napari_hfo.view(night(), viewer=viewer)
    panel = napari_hfo.dock_of(viewer)
    reader = Reader(panel)
    reader.wait()
    assert (reader.request.chosen, reader.request.start) == ("B20", 8.025)  # the one FRandR
    panel.choose("A5")
    reader.wait()
    assert reader.request.channels == ("A3", "A4", "A5", "A6", "A7")
    panel.review.show_row(RIPPLE_ON_A2)
    reader.wait()
    assert (reader.request.chosen, reader.request.start) == ("A2", 2.0)
    reader.click("raw", "A3", 2.22)
    assert (panel.channel, panel.review.row) == ("A3", FAST_RIPPLE_ON_A3)
    reader.press("R")
    assert reader.findings.review.decided().index.tolist() == [FAST_RIPPLE_ON_A3]
    reader.press("Right")
    reader.drag("ripple", "A4", 3.2, 3.3)
    assert panel.case.picture().channels.loc["A4", "rate"] == 0  # the rate shown is FRandR's
    reader.press("3")
    assert panel.case.picture().channels.loc["A4", "rate"] > 0
    reader.press("U")
    reader.press("U")
    assert reader.actions() == ["decide"]
    assert reader.request.start == 3.0
    assert panel.review.row is None
    panel.set_blinded(True)
    reader.wait()
    assert reader.controls.recording.currentText() == "Recording 1"
    reader.wait(lambda: not panel.review.loading)
    reader.browser.close()
