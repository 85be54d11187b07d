import pytest

from mne_hfo_plugin.core.choices import DETECTORS
from mne_hfo_plugin.detectors import make_detector


@pytest.fixture(params=DETECTORS)
def detector(request):
    """Each detector that the command offers, present and future."""
    if request.param == "wavecluster":  # whose thresholds are meant to be fitted
        return make_detector("wavecluster", freqs=[129, 155, 386], threshold=3.5, high_threshold=99)
    return make_detector(request.param)
