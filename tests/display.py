"""Whether a test may open the viewer."""

import pytest

from mne_hfo_plugin.viz.screen import has_display


def require_display():
    if not has_display():
        pytest.skip("needs a display with OpenGL; on Linux, install xvfb and use make")
