import pytest

from mne_hfo_plugin.core.choices import DETECTORS
from mne_hfo_plugin.detectors import make_detector


@pytest.fixture(params=DETECTORS)
def detector(request):
    """Each detector that the command offers, present and future."""
    return make_detector(request.param)
