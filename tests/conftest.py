import gc
import os
from pathlib import Path

import matplotlib
import mne
import pytest
from hypothesis import HealthCheck, settings

DATA = Path(__file__).parents[2] / "shared" / "data"

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")
mne.set_log_level("WARNING")
matplotlib.use("agg")  # no figure may open a window and wait


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which lies beside the checkout."""
    if not DATA.is_dir():
        pytest.skip("needs the real recordings in ../shared/data")
    return DATA


@pytest.fixture
def no_figures(monkeypatch):
    """Leave the reports' figures undrawn: they take most of the time, and are tested elsewhere."""
    for module in ("report", "cohort"):
        monkeypatch.setattr(f"mne_hfo_plugin.viz.{module}.image", lambda *args, **kwargs: "")


def pytest_collection_modifyitems(items):
    """Start with the longest test, or one worker would run it alone at the end."""
    items.sort(key=lambda item: item.get_closest_marker("longest") is None)


@pytest.fixture(scope="module", autouse=True)
def _spare_the_garbage_collector():
    """Keep the collector off all that is loaded so far. It would walk every library each time."""
    gc.collect()
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("HFO_FORBID_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip here: {report.longrepr}"
    return report
