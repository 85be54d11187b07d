"""Classifying events by a neural network on their images."""

import os
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ..core.checks import check_number, check_option
from ..core.context import context_of, in_context
from ..core.errors import require, warn
from ..core.estimators import SampleEstimator, as_samples
from ..core.events import HFOEvents
from ..dsp.compiled import FloatArray
from .cross_fitting import TrainingRows
from .labelling import EventLabeller
from .labels import event_labels
from .tabular import check_both_classes
from .tensor_files import read_tensors


class DeepEventClassifier(EventLabeller, SampleEstimator):
    """Label each event by a network on its `event_images` (Monsoor et al. 2023).

    It needs the extra ``deep``. No trained weights come with it. The classes weigh equally. While
    it trains, the events' windows lie in a temporary file, 6 kB each.

    Parameters
    ----------
    task : {"pathology", "ehfo", "artefact", "spike"}
        What to learn, and from what, when `y` holds no labels. ``pathology``: an event is
        ``pathological`` on a resected channel or in the HFO area. ``ehfo``: it is an ``ehfo`` on a
        resected channel, in the seizure-free patients alone. ``artefact`` and ``spike``: from the
        events of `Review.labelled`, or a simulated patient's truth.
    threshold : float
        The probability from which an event gets the positive label.
    drop : bool or None
        Whether `transform` moves artefacts, or for other tasks the negative class, to
        ``rejected``. By default only artefacts.
    network : {"resnet18", "lai"}
        ResNet-18 on all three images, or a small network on the scalogram (Lai et al. 2020).
    image_size : int
        The pixels along each side. 64 is about ten times as quick on a CPU.
    window : float
        The seconds that an image shows.
    time_shift : float
        In training, each window is shifted at random by up to so many seconds.
    max_epochs, patience : int
        The most passes through the events, and how many without a lower held-out loss stop it.
    validation_share : float
        The share of the patients that is held out to choose the epoch. With 0, it is the last.
    batch_size : int
        The images in a step.
    learning_rate : float
        The peak of AdamW's one cycle.
    weights : path, dict or None
        Weights to start from: a safetensors file or a state dict, such as torchvision's.
    device : str
        ``cpu``, ``cuda``, ``auto``, or any other that torch knows.
    cv : int
        The folds of patients in which `fit_transform` cross-fits. Each trains one more network.
    random_state : int or None
        The seed of the split, the first weights, the order and the shifts.

    Attributes
    ----------
    classes_ : array
        The task's negative and positive labels.
    weights_ : dict
        The trained parameters, as arrays.
    history_ : list of dict
        Each epoch's losses.
    held_out_ : list of int
        The samples that chose the epoch.
    """

    def __init__(
        self,
        task: str = "ehfo",
        *,
        threshold: float = 0.5,
        drop: bool | None = None,
        network: str = "resnet18",
        image_size: int = 224,
        window: float = 1.0,
        time_shift: float = 0.05,
        max_epochs: int = 10,
        patience: int = 4,
        validation_share: float = 0.2,
        batch_size: int = 32,
        learning_rate: float = 0.001,
        weights: Any = None,
        device: str = "cpu",
        cv: int = 5,
        random_state: int | None = 0,
    ) -> None:
        self.task = task
        self.threshold = threshold
        self.drop = drop
        self.network = network
        self.image_size = image_size
        self.window = window
        self.time_shift = time_shift
        self.max_epochs = max_epochs
        self.patience = patience
        self.validation_share = validation_share
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.weights = weights
        self.device = device
        self.cv = cv
        self.random_state = random_state

    def _check_parameters(self) -> None:
        require("deep", "torch", "skorch", "safetensors")
        self._check_task()
        check_option("network", self.network, ("resnet18", "lai"))
        check_number("image_size", self.image_size, at_least=16, at_most=1024, whole=True)
        check_number("window, in seconds,", self.window, at_least=0.1, at_most=5)
        check_number(
            "time_shift, in seconds,", self.time_shift, at_least=0, at_most=self.window / 2
        )
        check_number("validation_share", self.validation_share, at_least=0, at_most=0.5)
        check_number("learning_rate", self.learning_rate, above=0)
        for name, least in {"max_epochs": 1, "patience": 1, "batch_size": 2}.items():
            check_number(name, getattr(self, name), at_least=least, whole=True)

    def _fit(self, X: Any, y: Any) -> TrainingRows:
        self._check_parameters()
        labels = event_labels(X, y, self.task)
        cohort = [
            _only(events, ~np.isnan(own)) for events, own in zip(as_samples(X), labels, strict=True)
        ]
        owners = np.repeat(np.arange(len(cohort)), list(map(len, cohort)))
        pooled = np.concatenate(labels)
        pooled = pooled[~np.isnan(pooled)] == 1
        self._train(cohort, owners, pooled)

        def refit(rows: np.ndarray) -> DeepEventClassifier:
            part = [_only(events, rows[owners == n]) for n, events in enumerate(cohort)]
            return clone(self)._train(part, owners[rows], pooled[rows])

        return TrainingRows(owners, pooled, refit)

    def _train(self, cohort: list[HFOEvents], owners: np.ndarray, labels: np.ndarray) -> Self:
        from .training import train

        check_both_classes(labels)
        context = context_of(cohort)
        held_out = self._hold_out(owners, labels)
        self.weights_, self.history_ = train(
            self, cohort, labels, np.isin(owners, held_out), self._start()
        )
        self.context_ = context
        self.held_out_ = held_out
        return self

    def _hold_out(self, owners: np.ndarray, labels: np.ndarray) -> list[int]:
        patients, rng = np.unique(owners), np.random.default_rng(self.random_state)
        if not self.validation_share:
            return []
        for _ in range(20):
            chosen = rng.permutation(patients)[
                : max(round(self.validation_share * len(patients)), 1)
            ]
            held = np.isin(owners, chosen)
            if len(set(labels[held])) == len(set(labels[~held])) == 2:
                return sorted(chosen.tolist())
        warn("Too few patients have both classes to hold some out, so all epochs are trained.")
        return []

    def _start(self) -> Mapping[str, np.ndarray] | None:
        if self.weights is None or isinstance(self.weights, str | os.PathLike):
            return None if self.weights is None else read_tensors(self.weights)[0]
        return {
            name: np.asarray(v.detach().cpu() if hasattr(v, "cpu") else v)
            for name, v in self.weights.items()
        }

    def _probabilities(self, events: HFOEvents) -> FloatArray:
        check_is_fitted(self)
        self._check_parameters()
        from .training import probabilities

        return probabilities(self, in_context(events, self.context_))


def _only(events: HFOEvents, rows: np.ndarray) -> HFOEvents:
    return events.with_table(events.to_data_frame()[rows])
