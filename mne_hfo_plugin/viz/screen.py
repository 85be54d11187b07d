"""Whether a window can be opened. The command, the tests and the manual's gallery all ask here."""

import os
import sys

from ..core.errors import HFOError, require


def has_display() -> bool:
    """Say whether there is a screen. ``HFO_NO_DISPLAY`` rules out one that lacks OpenGL."""
    if os.environ.get("HFO_NO_DISPLAY"):
        return False
    has_server = bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    return sys.platform != "linux" or has_server


def check_viewer() -> None:
    """Raise unless the viewer can open. Without a screen, Qt would abort the whole process."""
    require("napari", "napari", "qtpy")
    if not has_display():
        raise HFOError("The viewer needs a display, and there is none. report.html needs none.")
