import os
import sys
import time

import pytest


@pytest.fixture
def viewer(request):
    """A real window, with OpenGL."""
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        pytest.skip("needs a display: run under xvfb-run")
    import napari

    request.getfixturevalue("qtbot")
    viewer = napari.Viewer()
    viewer.window.resize(1400, 900)
    yield viewer
    viewer.close()


def settle(until=lambda: True, seconds=120):
    """Let the window work until something holds."""
    from qtpy.QtWidgets import QApplication

    start = time.monotonic()
    while time.monotonic() - start < 0.3 or not until():
        assert time.monotonic() - start < seconds
        QApplication.processEvents()
        time.sleep(0.01)
