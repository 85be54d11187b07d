"""Training and running a network on event images. Importing this needs torch and skorch."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, Any, Protocol

import numpy as np
import torch
from skorch import NeuralNet
from skorch.callbacks import Callback, EarlyStopping, LRScheduler
from skorch.helper import predefined_split

from ..core.errors import ParameterError, listing
from ..core.estimators import NAMES_SHOWN, SEED_LIMIT
from ..core.events import HFOEvents
from ..core.feedback.progress import progress
from ..dsp.array_types import FloatArray, IntArray
from ..features.images import RATE, centred_windows, event_images, images_of, window_samples
from .networks import NETWORKS

Weights = Mapping[str, np.ndarray]

#: The learning rate's cycle is this many steps longer than the training. That gives even the
#: shortest training a cycle with a rise and a fall.
_SPARE_STEPS = 4
#: Batch normalisation takes its statistics from the present batch alone for so many steps. Its
#: momentum then falls as this number over the step's, down to torch's default.
_WARM_UP_STEPS = 3
_DEFAULT_MOMENTUM = 0.1
_BYTES_PER_SAMPLE = np.dtype(np.float32).itemsize


class Settings(Protocol):
    """The parameters of a training. `DeepEventClassifier` has them, and describes each."""

    network: str
    image_size: int
    window: float
    time_shift: float
    max_epochs: int
    patience: int
    batch_size: int
    learning_rate: float
    device: str
    random_state: int | None


class TrainedModel(Settings, Protocol):
    """The parameters of a training, with the weights that it gave."""

    weights_: dict[str, np.ndarray]


def build(network: str, weights: Weights | None, *, whole: bool = True) -> torch.nn.Module:
    """Make a network, with random weights or the given ones.

    Unless `whole`, the last layer stays random if the given one has another shape, as that of a
    network for ImageNet's thousand classes has.
    """
    module = NETWORKS[network]().to(memory_format=torch.channels_last)
    if weights is None:
        return module
    optional: tuple[str, ...] = ("num_batches_tracked",)
    if not whole:
        optional += ("fc.weight", "fc.bias")
    state = module.state_dict()
    lacking = []
    for name, tensor in state.items():
        if name in weights and weights[name].shape == tensor.shape:
            state[name] = torch.as_tensor(np.array(weights[name]))
        elif not name.endswith(optional):
            lacking.append(name)
    if lacking:
        raise ParameterError(
            f"The weights do not fit {network}: they lack {listing(lacking, NAMES_SHOWN)}."
        )
    module.load_state_dict(state)
    return module


def checked_device(device: str) -> str:
    """Return a device that torch can use here."""
    if device == "auto":
        device = "cuda" if torch.cuda.is_available() else "cpu"
    try:
        torch.zeros(1, device=device)
    except (RuntimeError, AssertionError, TypeError, ImportError) as error:
        raise ParameterError(f"device={device!r} cannot be used: {error}") from error
    return device


def train(
    model: Settings,
    cohort: Sequence[HFOEvents],
    labels: np.ndarray,
    held_out: np.ndarray,
    start: Weights | None,
) -> tuple[dict[str, np.ndarray], list[dict[str, float]]]:
    """Train a network.

    Parameters
    ----------
    model : Settings
        How to train.
    cohort : list of HFOEvents
        The labelled events of each element.
    labels, held_out : array of bool
        For each event of all elements in turn, whether it is positive, and whether it only serves
        to choose the epoch.
    start : dict or None
        The weights to start from.

    Returns
    -------
    weights : dict
        Those of the epoch with the lowest held-out loss, or of the last if nothing is held out.
    losses : list of dict
        Each epoch's ``train_loss`` and, if anything is held out, ``valid_loss``.
    """
    rng = np.random.default_rng(model.random_state)
    device = checked_device(model.device)
    # Forking leaves the caller's own random state in torch as it was.
    with _stored_windows(cohort, model) as windows, torch.random.fork_rng():
        torch.manual_seed(int(rng.integers(SEED_LIMIT)))
        labels = labels[windows.event_numbers].astype(np.int64)
        held_out = held_out[windows.event_numbers]
        training = _Images(windows, np.flatnonzero(~held_out), labels, model.image_size, rng)
        validation = _Images(windows, np.flatnonzero(held_out), labels, model.image_size, rng=None)
        module = build(model.network, start, whole=False)
        return _fit_module(module, training, validation, model, device)


def _fit_module(
    module: torch.nn.Module,
    training: "_Images",
    validation: "_Images",
    model: Settings,
    device: str,
) -> tuple[dict[str, np.ndarray], list[dict[str, float]]]:
    """Run the epochs, and return what `train` returns."""
    class_counts = np.bincount(training.labels[training.rows])
    class_weights = torch.tensor(class_counts.mean() / class_counts, dtype=torch.float32)
    batch_size = min(model.batch_size, len(training))
    n_steps = model.max_epochs * (len(training) // batch_size)
    schedule = LRScheduler(
        torch.optim.lr_scheduler.OneCycleLR,
        step_every="batch",
        max_lr=model.learning_rate,
        total_steps=n_steps + _SPARE_STEPS,
    )
    best = _BestWeights()
    with progress("Training", n_steps * batch_size) as advance:
        callbacks = [schedule, _BatchNormWarmUp(), _Progress(advance), best]
        if len(validation):
            callbacks.append(EarlyStopping(patience=model.patience))
        net = NeuralNet(
            module,
            torch.nn.CrossEntropyLoss,
            criterion__weight=class_weights,
            optimizer=torch.optim.AdamW,
            max_epochs=model.max_epochs,
            batch_size=batch_size,
            iterator_train__shuffle=True,
            iterator_train__drop_last=True,  # one image alone cannot be normalised
            iterator_train__collate_fn=tuple,  # `_Images` gives whole batches already
            iterator_valid__collate_fn=tuple,
            train_split=predefined_split(validation) if len(validation) else None,
            callbacks=callbacks,
            device=device,
            verbose=0,
        )
        net.fit(training, None)
    losses = [
        {name: float(epoch[name]) for name in ("train_loss", "valid_loss") if name in epoch}
        for epoch in net.history
    ]
    return best.weights, losses


def probabilities(model: TrainedModel, events: HFOEvents) -> FloatArray:
    """Return each event's probability of the positive class."""
    device = checked_device(model.device)
    with torch.random.fork_rng():  # building draws random weights before it loads the given ones
        module = build(model.network, model.weights_).to(device).eval()
    out = np.empty(len(events))
    with torch.inference_mode():
        for rows, images in event_images(events, size=model.image_size, seconds=model.window):
            scores = module(torch.from_numpy(images).to(device))
            out[rows] = scores.softmax(dim=1)[:, 1].cpu().numpy()
    return out


class _WindowFile:
    """The signal around each training event, kept in a file so that memory does not limit them.

    Each stored window is longer than an image by the largest shift on each side.
    """

    def __init__(self, file: IO[bytes], cohort: Sequence[HFOEvents], model: Settings) -> None:
        self._file = file
        self._image_samples = window_samples(model.window)
        self._largest_shift = round(model.time_shift * RATE)
        self._stored_samples = self._image_samples + 2 * self._largest_shift
        numbers = []
        n_earlier_events = 0
        for events in cohort:
            for rows, windows in centred_windows(events, self._stored_samples / RATE):
                file.write(windows.astype(np.float32).tobytes())
                numbers.append(n_earlier_events + rows)
            n_earlier_events += len(events)
        #: Which event of the whole cohort each stored window belongs to.
        self.event_numbers: IntArray = np.concatenate(numbers)

    def read(self, row: int, rng: np.random.Generator | None) -> FloatArray:
        """Return one image's samples: centred on the event, or shifted if there is an `rng`."""
        offset = self._largest_shift
        if rng is not None:
            offset = int(rng.integers(2 * self._largest_shift + 1))
        self._file.seek(_BYTES_PER_SAMPLE * (row * self._stored_samples + offset))
        content = self._file.read(_BYTES_PER_SAMPLE * self._image_samples)
        return np.frombuffer(content, np.float32)


@contextmanager
def _stored_windows(cohort: Sequence[HFOEvents], model: Settings) -> Iterator[_WindowFile]:
    """Store the events' windows in a temporary file, which is deleted afterwards."""
    with tempfile.TemporaryFile() as file:
        yield _WindowFile(file, cohort, model)


class _Images(torch.utils.data.Dataset):
    """The images of some `rows` of a file of windows, made one batch at a time."""

    def __init__(
        self,
        windows: _WindowFile,
        rows: IntArray,
        labels: IntArray,
        size: int,
        rng: np.random.Generator | None,
    ) -> None:
        self.windows = windows
        self.rows = rows
        self.labels = labels  # of every row of the file
        self.size = size
        self.rng = rng

    def __len__(self) -> int:
        return len(self.rows)

    def __getitems__(self, numbers: list[int]) -> tuple[torch.Tensor, torch.Tensor]:
        rows = self.rows[numbers]
        windows = np.array([self.windows.read(row, self.rng) for row in rows])
        images = images_of(windows, self.size)
        return torch.from_numpy(images), torch.from_numpy(self.labels[rows])


class _Progress(Callback):
    """Reports the number of events in each training batch."""

    def __init__(self, advance: Callable[[float], object]) -> None:
        self.advance = advance

    def on_batch_end(self, net: Any, batch: Any, training: bool, **_: Any) -> None:
        labels = batch[1]
        self.advance(len(labels) if training else 0)


class _BatchNormWarmUp(Callback):
    """Raises the momentum of batch normalisation in the first steps.

    Its running statistics would otherwise still be near their starting values after a short
    training, and the network would predict badly.
    """

    n_steps = 0

    def on_batch_begin(self, net: Any, training: bool, **_: Any) -> None:
        if not training:
            return
        self.n_steps += 1
        momentum = _WARM_UP_STEPS / max(self.n_steps, _WARM_UP_STEPS)
        for layer in net.module_.modules():
            if isinstance(layer, torch.nn.BatchNorm2d):
                layer.momentum = max(momentum, _DEFAULT_MOMENTUM)


class _BestWeights(Callback):
    """Keeps the weights of the epoch with the lowest held-out loss; without one, the last."""

    def on_epoch_end(self, net: Any, **_: Any) -> None:
        if net.history[-1].get("valid_loss_best", True):
            self.weights = {}
            for name, tensor in net.module_.state_dict().items():
                array = tensor.cpu().contiguous().numpy()
                self.weights[name] = array.copy()  # training goes on changing the tensor
