"""These really train."""

import subprocess
import sys

import numpy as np
import pytest
import torch
from safetensors.torch import save_file
from sklearn.pipeline import make_pipeline

import mne_hfo_plugin as hfo
from mne_hfo_plugin.classifiers.networks import ResNet18
from mne_hfo_plugin.cli import main


@pytest.fixture(autouse=True)
def _one_thread():
    torch.set_num_threads(1)  # the other cores run other tests


def small(task="pathology", **settings):
    usual = {
        "network": "lai",
        "image_size": 32,
        "window": 0.4,
        "max_epochs": 5,
        "learning_rate": 0.005,
    }
    return hfo.DeepEventClassifier(task, **usual | settings)


def truths(cohort):
    return [events.patient.true_bipolar_events for events in cohort]


@pytest.mark.parametrize(
    "settings", [{}, {"network": "resnet18", "max_epochs": 4, "learning_rate": 0.002}]
)
def test_both_networks_learn_what_holds_in_other_patients(cohort, settings):
    model = small(**settings).fit(cohort[:5], truths(cohort[:5]))
    assert model.score(cohort[5:], truths(cohort[5:])) > 0.85
    assert len(model.held_out_) == 1 and "valid_loss" in model.history_[0]


def test_shuffled_labels_teach_nothing_and_stop_early(cohort):
    labels = [np.random.default_rng(n).random(len(e)) < 0.4 for n, e in enumerate(cohort)]
    model = small(max_epochs=30, patience=2).fit(cohort[:4], labels[:4])
    assert 0.44 < model.score(cohort[4:], labels[4:]) < 0.56 and len(model.history_) < 30


def test_resnet_has_torchvisions_names_and_starts_from_given_weights(cohort, tmp_path):
    state = ResNet18().state_dict()
    assert len(state) == 122 and state["layer4.0.downsample.0.weight"].shape == (512, 256, 1, 1)
    assert sum(p.numel() for p in ResNet18().parameters()) == 11_689_512 - 998 * 513
    save_file(
        state | {"fc.weight": torch.zeros(1000, 512), "fc.bias": torch.zeros(1000)}, tmp_path / "w"
    )
    model = small(
        network="resnet18",
        weights=tmp_path / "w",
        max_epochs=1,
        learning_rate=1e-9,
        validation_share=0,
    )
    np.testing.assert_allclose(
        model.fit(cohort[0]).weights_["conv1.weight"], state["conv1.weight"], atol=1e-6
    )
    torch.save(state, tmp_path / "w")
    with pytest.raises(hfo.HFOError, match="pickles"):
        model.fit(cohort[0])


@pytest.mark.usefixtures("no_figures")
def test_a_saved_model_gives_the_same_answers_in_the_command(cohort, tmp_path):
    model = small("spike", max_epochs=1).fit(cohort[1:4])
    path = hfo.save_model(model, tmp_path / "spike.safetensors")
    cohort[0].signals["recording"].save(tmp_path / "a_ieeg.fif", fmt="double")
    assert (
        main(["detect", str(tmp_path / "a_ieeg.fif"), "--out", str(tmp_path), f"--model={path}"])
        == 0
    )
    found = hfo.read_events(tmp_path).to_data_frame()["spike_probability"]
    np.testing.assert_allclose(found, model.predict_proba(cohort[0]), atol=1e-5)


def test_monsoors_chain_and_lais_are_pipelines():
    patients = hfo.simulate_cohort(
        8,
        shafts={"A": 4, "B": 4},
        duration=40,
        physiological_rate=30,
        spike_tip=0.001,
        spike_rate=20,
        random_state=0,
    )
    free = [patient.seizure_free for patient in patients]
    chain = make_pipeline(
        hfo.UnionDetector(),
        small("artefact"),
        small("ehfo", drop=True),
        hfo.OutcomeClassifier("logistic", ratio="event"),
    )
    assert chain.fit(patients[:6], free[:6]).predict(patients[6:]).tolist() == free[6:]
    lai = make_pipeline(hfo.FrameEnergyDetector(min_frames=2), small("artefact", max_epochs=12))
    lai.fit(patients[:6])
    truth = [patient.true_events for patient in patients[6:]]
    before, after = (
        hfo.metrics.detection_scores(truth, s.transform(patients[6:])) for s in (lai[0], lai)
    )
    assert after.loc["hfo", "fdr"] < before.loc["hfo", "fdr"] / 2


def test_without_torch_the_rest_works_and_the_extra_is_named():
    code = """
import sys
class Without:
    def __init__(self, finder):
        self.finder = finder
    def find_spec(self, name, *args):
        hidden = name in ("torch", "skorch", "safetensors", "pymoo", "napari")
        return None if hidden else self.finder.find_spec(name, *args)
    def __getattr__(self, name):
        return getattr(self.finder, name)
sys.meta_path[:] = map(Without, sys.meta_path)
import mne_hfo_plugin as hfo
assert all(getattr(hfo, name) for name in hfo.__all__)
hfo.DeepEventClassifier().fit([])
"""
    assert (
        'pip install ".[deep]"'
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    )
