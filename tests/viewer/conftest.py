import gc
import importlib
import time

import pytest

from tests.display import require_display

#: Longer timers only hide napari's notices.
LONGEST_PAUSE_MS = 500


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


def has_work_waiting():
    """Say whether any window has put work off for a moment, as until the camera rests."""
    from qtpy.QtCore import QTimer
    from qtpy.QtWidgets import QApplication

    windows = QApplication.topLevelWidgets()
    timers = [timer for window in windows for timer in window.findChildren(QTimer)]
    return any(
        timer.isSingleShot() and timer.isActive() and timer.interval() <= LONGEST_PAUSE_MS
        for timer in timers
    )


def settle(until=lambda: True, seconds=120):
    """Let the windows work until something holds, and they have nothing left to do."""
    from qtpy.QtWidgets import QApplication

    start = time.monotonic()
    while True:
        is_done = until() and not has_work_waiting()
        QApplication.processEvents()  # which paints what the last work changed
        if is_done and until() and not has_work_waiting():
            return
        assert time.monotonic() - start < seconds
        time.sleep(0.01)
