import os
import sys
import time

import pytest


def skip_without_display():
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        pytest.skip("needs a display: run under xvfb-run")


@pytest.fixture(scope="module")
def shared_viewer(request):
    """One window for all the tests of a module, since a window is slow to open."""
    skip_without_display()
    import napari

    from napari_hfo.scripting import frozen_heap

    request.getfixturevalue("qapp")
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    with frozen_heap():  # as in `hfo view`
        yield viewer
    viewer.close()


@pytest.fixture
def viewer(request):
    """A real window, with OpenGL."""
    skip_without_display()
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
