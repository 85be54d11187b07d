"""What every public estimator keeps to, so that unmodified scikit-learn can drive it."""

import inspect
import pickle
import re
import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import mne_hfo_plugin as hfo
from mne_hfo_plugin.detectors import Detector
from mne_hfo_plugin.preprocessing.base import RawTransformer
from tests.signals import marks, with_bursts

pytestmark = pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")

PUBLIC = [getattr(hfo, name) for name in hfo.__all__]
ESTIMATORS = [item for item in PUBLIC if inspect.isclass(item) and issubclass(item, BaseEstimator)]
#: Settings that make the slow ones quick.
QUICK = {
    "DeepEventClassifier": {"network": "lai", "image_size": 16, "max_epochs": 1},
    "OutcomeSearch": {
        "detector": hfo.WaveclusterDetector(freqs=[128]),
        "population": 8,
        "random_state": 0,
    },
}


@pytest.fixture(scope="module")
def patients():
    made = []
    for seed in range(4):
        patient = hfo.simulate_patient(
            shafts={"A": 4},
            soz="A1-2",
            resected="A1-2" if seed % 2 else "A3-4",
            duration=20,
            soz_rate=40,
            other_rate=20,
            id=f"p{seed}",
            random_state=seed,
        )
        patient.ilae = 1 if seed % 2 else 4
        made.append(patient)
    return made


@pytest.fixture(scope="module")
def events(patients):
    return hfo.STEDetector(threshold=2, min_peaks=2).predict(patients)


def plain(result):
    if isinstance(result, hfo.Patient):
        return [plain(raw) for raw in result.recordings]
    if isinstance(result, mne.io.BaseRaw):
        return result.ch_names, result.info["bads"], result.get_data().tobytes()
    if isinstance(result, hfo.HFOEvents):
        result = result.to_data_frame()
    return (
        result.to_csv()
        if isinstance(result, pd.DataFrame | pd.Series)
        else np.asarray(result).tolist()
    )


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_constructors_only_store_and_the_docstring_names_every_parameter(cls):
    name, estimator = cls.__name__, cls()
    estimator_checks.check_no_attributes_set_in_init(name, estimator)
    estimator_checks.check_parameters_default_constructible(name, estimator)
    estimator_checks.check_get_params_invariance(name, estimator)
    estimator_checks.check_do_not_raise_errors_in_init_or_set_params(name, estimator)
    section = inspect.getdoc(cls).partition("Parameters\n----------\n")[2].split("\n\n")[0]
    documented = ", ".join(re.findall(r"^([a-z].*?) :", section, re.MULTILINE))
    assert set(filter(None, documented.split(", "))) == set(estimator.get_params(deep=False))


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_one_result_for_each_sample_and_the_same_after_clone_and_pickle(cls, patients, events):
    reads_signals = issubclass(cls, Detector | RawTransformer) or cls.__name__ == "OutcomeSearch"
    X = patients if reads_signals else events
    before = [plain(sample) for sample in X]
    estimator = cls(**QUICK.get(cls.__name__, {}))
    parameters = repr(estimator.get_params())
    assert estimator.fit(X) is estimator
    method = "predict" if hasattr(estimator, "predict") else "transform"
    results = [plain(result) for result in getattr(estimator, method)(X)]
    assert len(results) == len(X)
    for other in (clone(estimator).fit(X), pickle.loads(pickle.dumps(estimator))):
        assert plain(getattr(other, method)(X[1])) == results[1]  # bare in, bare out
    assert repr(estimator.get_params()) == parameters
    assert [plain(sample) for sample in X] == before


@pytest.mark.parametrize("cls", [cls for cls in ESTIMATORS if issubclass(cls, Detector)])
def test_detectors_share_their_names(cls):
    assert {"threshold", "picks", "n_jobs"} <= set(cls().get_params())


@pytest.fixture(scope="module")
def marked():
    onsets = [3, 9, 15]
    raws = [with_bursts(onsets, 20, channels=2, seed=seed) for seed in range(3)]
    return raws, onsets


def test_grid_search_in_two_processes_finds_the_threshold_that_fits_the_marks(marked):
    raws, onsets = marked
    truth = [marks([(t, 0.06, "A1-A2") for t in onsets], ["A1-A2"], 20)] * 3
    pipeline = make_pipeline(hfo.BipolarMontage(), hfo.STEDetector())
    search = GridSearchCV(
        pipeline, {"stedetector__threshold": [50, 4]}, cv=3, n_jobs=2, error_score="raise"
    )
    search.fit(raws, truth)
    assert search.cv_results_["mean_test_score"].tolist() == [0, 1]
    assert len(search.predict(raws[0])) == 3


def test_cross_validation_takes_paths_and_annotations(marked, tmp_path):
    raws, onsets = marked
    paths = [tmp_path / f"{n}_ieeg.fif" for n in range(3)]
    for raw, path in zip(raws, paths, strict=True):
        raw.save(path)
    truth = [mne.Annotations([*onsets[:2], 18], 0.06, "ripple", ch_names=[["A1"]] * 3)] * 3
    scores = cross_val_score(hfo.STEDetector(), paths, truth, cv=3, error_score="raise")
    np.testing.assert_allclose(scores, 2 / 3)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, mne_hfo_plugin, mne_hfo_plugin.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numba", "torch", "qtpy", "PySide6", "mne", "pandas"} & set(loaded.stdout.split())
