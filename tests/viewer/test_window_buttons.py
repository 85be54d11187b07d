"""The panel's buttons open the browser and the planes, which end with the viewer."""

import pytest

import mne_hfo_plugin as hfo
import napari_hfo
from tests.display import require_display
from tests.signals import with_bursts
from tests.viewer.conftest import settle

pytestmark = pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")


def test_each_button_opens_one_window_that_closes_with_the_viewer(request):
    require_display()
    request.getfixturevalue("qapp")
    from shiboken6 import isValid  # False once Qt has deleted a window

    viewer = napari_hfo.view(hfo.STEDetector().predict(with_bursts([2.0, 7.5], channels=3)))
    dock = napari_hfo.dock_of(viewer)
    windows = []
    for button in (dock.signal_button, dock.planes_button):
        button.click()
        window = button.opened
        window.close()
        button.click()
        assert button.opened is window
        assert window.isVisible()
        windows.append(window)

    dock.set_blinded(True)
    settle()
    assert dock.signal_button.isVisible()
    assert not dock.planes_button.isVisible()

    viewer.close()
    settle()
    assert not any(isValid(window) and window.isVisible() for window in windows)
