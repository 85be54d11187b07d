import matplotlib
import pytest

import mne_hfo_plugin as hfo

matplotlib.use("agg")


@pytest.fixture(scope="session")
def cohort():
    """Eight patients' events, with healthy ripples that outnumber the focus's HFOs."""
    patients = hfo.simulate_cohort(
        8,
        shafts={"A": 6, "B": 6},
        duration=60,
        physiological_rate=(35, 50),
        artefact_rate=0,
        random_state=1,
    )
    return hfo.TimeFrequencyDetector().predict(hfo.BipolarMontage().transform(patients))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
