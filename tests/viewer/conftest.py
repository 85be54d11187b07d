import gc
import importlib
import time

import pytest

from tests.display import require_display


def open_window(width, height):
    """Open napari. It collects garbage whenever layers go, so the libraries are frozen first."""
    import napari

    for module in ("napari.qt", "napari_hfo.dock"):
        importlib.import_module(module)
    gc.collect()
    gc.freeze()
    viewer = napari.Viewer()
    viewer.window.resize(width, height)
    return viewer


@pytest.fixture(scope="module")
def shared_viewer(request):
    """One window for all the tests of a module, since a window is slow to open."""
    require_display()
    request.getfixturevalue("qapp")
    viewer = open_window(1366, 768)
    yield viewer
    viewer.close()


@pytest.fixture
def viewer(request):
    """A real window, with OpenGL."""
    require_display()
    request.getfixturevalue("qtbot")
    viewer = open_window(1400, 900)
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
