"""Classifying events by a neural network on their images."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ..core.checks import check_number, check_option
from ..core.context import context_of, in_context
from ..core.docs import fill_doc
from ..core.errors import MissingFileError, ReadError, require, warn
from ..core.estimators import ListEstimator, as_elements, rarer_class_size
from ..core.events import HFOEvents
from ..core.identity import patient_numbers, warn_of_repeated_patients
from ..dsp.array_types import FloatArray
from ..features.images import check_image_seconds, check_image_size
from .cross_fitting import TrainingRows
from .labelling import EventLabeller
from .labels import labelled_events, only_rows
from .tabular import check_both_classes

#: The random choices of held-out patients that are tried, to find one with both classes on both
#: sides.
_HOLD_OUT_ATTEMPTS = 20


@fill_doc
class DeepEventClassifier(EventLabeller, ListEstimator):
    r"""Label each event by a network on its images, after Monsoor et al. (2023).

    It needs the extra ``deep``. No trained weights come with it. The classes weigh equally. While
    it trains, the events' windows lie in a temporary file, 6 kB each.

    As ``scoring=``, give `metrics.event_scorer`. scikit-learn's own scorers expect one label for
    each patient, so they fail or give a wrong number with a warning.

    Parameters
    ----------
    task : {"pathology", "ehfo", "artefact", "spike"}
        What to learn, and from what, when ``y`` holds no labels. ``pathology``: an event is
        ``pathological`` on a resected channel or in the HFO area. ``ehfo``: it is an ``ehfo`` on a
        resected channel, in the seizure-free patients alone. ``artefact`` and ``spike``: from the
        events of `Review.labelled`, or a simulated patient's truth.
    threshold : float
        The probability from which an event gets the positive label.
    drop : bool or None
        Whether ``transform`` moves artefacts, or for other tasks the negative class, to
        ``rejected``. By default only artefacts.
    network : {"resnet18", "lai"}
        ResNet-18 on all three images, after Monsoor et al. [1]_, or a small network on the
        scalogram, after Lai et al. [2]_.
    image_size : int
        The pixels along each side. 64 is about ten times as quick on a CPU.
    window : float
        The seconds that an image shows.
    time_shift : float
        In training, each window is shifted at random by up to so many seconds.
    max_epochs : int
        The most passes through the events.
    patience : int
        Training stops after this many passes without a lower held-out loss.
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
        The folds of patients in which ``fit_transform`` cross-fits. Each trains one more network.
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
        The elements that chose the epoch.

    See Also
    --------
    mne_hfo_plugin.features.event_images : The images that the network sees.
    EventClassifier : Learn the same tasks from features, without torch.
    save_model : Save a fitted classifier.

    Notes
    -----
    The network gives an event a score for each class, :math:`s_0` and :math:`s_1`. Training
    minimises the weighted cross-entropy of each batch of events :math:`i` with labels :math:`y_i`:

    .. math::

        p_c = \frac{e^{s_c}}{e^{s_0} + e^{s_1}}, \qquad
        L = -\frac{\sum_i w_{y_i} \ln p_{y_i}}{\sum_i w_{y_i}}, \qquad
        w_c = \frac{n_0 + n_1}{2 n_c},

    where :math:`n_c` is the number of training events in class :math:`c`. An event's probability
    is :math:`p_1`. The weights that are kept are those of the epoch with the lowest held-out loss.

    References
    ----------
    .. [1] %(monsoor_2023)s
    .. [2] %(lai_2020)s

    Examples
    --------
    This network is far too small and too briefly trained for real use.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 2}, duration=10, soz_rate=60, random_state=0)
    >>> events = patient.true_events
    >>> classifier = hfo.DeepEventClassifier(
    ...     "spike", network="lai", image_size=16, max_epochs=2, validation_share=0
    ... )
    >>> classifier.fit([events]).classes_.tolist()
    ['no_spike', 'spike']
    >>> len(classifier.predict_proba(events)) == len(events)
    True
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
        check_image_size("image_size", self.image_size)
        check_image_seconds("window, in seconds,", self.window)
        check_number(
            "time_shift, in seconds,", self.time_shift, at_least=0, at_most=self.window / 2
        )
        check_number("validation_share", self.validation_share, at_least=0, at_most=0.5)
        check_number("learning_rate", self.learning_rate, above=0)
        check_number("max_epochs", self.max_epochs, at_least=1, whole=True)
        check_number("patience", self.patience, at_least=1, whole=True)
        check_number("batch_size", self.batch_size, at_least=2, whole=True)

    def _fit(self, X: Any, y: Any) -> TrainingRows:
        self._check_parameters()
        warn_of_repeated_patients(as_elements(X))
        cohort, labels = labelled_events(X, y, self.task)
        event_counts = [len(events) for events in cohort]
        element_of_event = np.repeat(np.arange(len(cohort)), event_counts)
        self._train(cohort, element_of_event, labels)

        def refit(mask: np.ndarray) -> DeepEventClassifier:
            chosen = [
                only_rows(events, mask[element_of_event == number])
                for number, events in enumerate(cohort)
            ]
            return clone(self)._train(chosen, element_of_event[mask], labels[mask])

        return TrainingRows(element_of_event, labels, refit)

    def _train(
        self, cohort: list[HFOEvents], element_of_event: np.ndarray, labels: np.ndarray
    ) -> Self:
        from .training import train  # here, since it imports torch, which is an extra

        check_both_classes(labels)
        context = context_of(cohort)
        patient_of_event = np.array(patient_numbers(cohort))[element_of_event]
        is_held_out = np.isin(patient_of_event, self._choose_held_out(patient_of_event, labels))
        self.weights_, self.history_ = train(
            self, cohort, labels, is_held_out, self._starting_weights()
        )
        self.context_ = context
        self.held_out_ = np.unique(element_of_event[is_held_out]).tolist()
        return self

    def _choose_held_out(self, patient_of_event: np.ndarray, labels: np.ndarray) -> list[int]:
        """Draw the patients that choose the epoch. They, and the others, must have both classes."""
        if not self.validation_share:
            return []
        rng = np.random.default_rng(self.random_state)
        patients = np.unique(patient_of_event)
        n_held_out = max(round(self.validation_share * len(patients)), 1)
        for _ in range(_HOLD_OUT_ATTEMPTS):
            chosen = rng.permutation(patients)[:n_held_out]
            is_held_out = np.isin(patient_of_event, chosen)
            if rarer_class_size(labels[is_held_out]) and rarer_class_size(labels[~is_held_out]):
                return sorted(chosen.tolist())
        warn("Too few patients have both classes to hold some out, so all epochs are trained.")
        return []

    def _starting_weights(self) -> Mapping[str, np.ndarray] | None:
        """Return the parameter `weights` as arrays."""
        if self.weights is None:
            return None
        if isinstance(self.weights, str | os.PathLike):
            arrays, _ = read_tensors(self.weights)
            return arrays
        return {name: _as_array(value) for name, value in self.weights.items()}

    def _probabilities(self, events: HFOEvents) -> FloatArray:
        check_is_fitted(self)
        self._check_parameters()
        from .training import probabilities  # here, since it imports torch, which is an extra

        return probabilities(self, in_context(events, self.context_))


def _as_array(value: Any) -> np.ndarray:
    """Return an array, or a torch tensor on any device, as an array."""
    is_tensor = hasattr(value, "cpu")
    return np.asarray(value.detach().cpu() if is_tensor else value)


def read_tensors(path: str | os.PathLike[str]) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """Return the arrays and the metadata of a safetensors file, which cannot run code."""
    require("deep", "safetensors")
    from safetensors import SafetensorError, safe_open

    if not Path(path).is_file():
        raise MissingFileError(f"{path} does not exist. Check the path.")
    try:
        with safe_open(path, "np") as file:
            names = file.keys()
            return {name: file.get_tensor(name) for name in names}, file.metadata() or {}
    except (SafetensorError, TypeError) as error:
        raise ReadError(
            f"{path} is damaged, or no safetensors file ({error}). PyTorch's files are pickles, "
            "which are never opened: convert them with safetensors.torch.save_file."
        ) from error
