"""Whether a test may open the viewer."""

import os
import sys

import pytest


def has_display():
    """Say whether there is a screen with OpenGL. HFO_NO_DISPLAY says that there is none."""
    if os.environ.get("HFO_NO_DISPLAY"):
        return False
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


def require_display():
    if not has_display():
        pytest.skip("needs a display with OpenGL; on Linux, install xvfb and use make")
