"""Training and running a network on event images. Importing this needs torch and skorch."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import torch
from skorch import NeuralNet
from skorch.callbacks import Callback, EarlyStopping, LRScheduler
from skorch.helper import predefined_split

from ..core.errors import ParameterError, listing
from ..core.events import HFOEvents
from ..core.feedback.progress import progress
from ..dsp.compiled import FloatArray, IntArray
from ..features.images import RATE, centred_windows, event_images, images_of, window_samples
from .networks import NETWORKS

if TYPE_CHECKING:
    from .deep import DeepEventClassifier

Weights = Mapping[str, np.ndarray]


def build(network: str, weights: Weights | None, *, whole: bool = True) -> torch.nn.Module:
    """Make a network. Unless `whole`, a last layer of another shape, as ImageNet's, is left out."""
    module = NETWORKS[network]().to(memory_format=torch.channels_last)
    if weights is not None:
        state = module.state_dict()
        fitting = {
            n: torch.as_tensor(np.array(weights[n]))
            for n in state
            if n in weights and weights[n].shape == state[n].shape
        }
        optional = ("num_batches_tracked", *(() if whole else ("fc.weight", "fc.bias")))
        if lacking := [
            name for name in state if name not in fitting and not name.endswith(optional)
        ]:
            raise ParameterError(
                f"The weights do not fit {network}: they lack {listing(lacking, 3)}."
            )
        module.load_state_dict(state | fitting)
    return module


def checked_device(device: str) -> str:
    """Return a device that torch can use here."""
    device = ("cuda" if torch.cuda.is_available() else "cpu") if device == "auto" else device
    try:
        torch.zeros(1, device=device)
    except (RuntimeError, AssertionError, TypeError, ImportError) as error:
        raise ParameterError(f"device={device!r} cannot be used: {error}") from error
    return device


class _Images(torch.utils.data.Dataset):
    """Makes each batch's images from windows in a file, shifted in time if there is an `rng`."""

    def __init__(
        self,
        file: IO[bytes],
        rows: IntArray,
        labels: IntArray,
        model: "DeepEventClassifier",
        rng: np.random.Generator | None,
    ) -> None:
        self.file, self.rows, self.labels, self.size, self.rng = (
            file,
            rows,
            labels,
            model.image_size,
            rng,
        )
        self.width, self.slack = window_samples(model.window), round(model.time_shift * RATE)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitems__(self, numbers: list[int]) -> tuple[torch.Tensor, torch.Tensor]:
        rows, windows = self.rows[numbers], []
        for row in rows:
            start = self.rng.integers(2 * self.slack + 1) if self.rng else self.slack
            self.file.seek(4 * (row * (self.width + 2 * self.slack) + start))
            windows.append(np.frombuffer(self.file.read(4 * self.width), np.float32))
        return torch.from_numpy(images_of(np.array(windows), self.size)), torch.from_numpy(
            self.labels[rows]
        )


class _Progress(Callback):
    def __init__(self, advance: Callable[[float], object]) -> None:
        self.advance = advance

    def on_batch_end(self, net: Any, batch: Any, training: bool, **_: Any) -> None:
        self.advance(len(batch[1]) * training)


class _QuickNorms(Callback):
    """Lets batch normalisation forget its starting values, which few steps would not."""

    steps = 0

    def on_batch_begin(self, net: Any, training: bool, **_: Any) -> None:
        self.steps += training
        for layer in net.module_.modules():
            if isinstance(layer, torch.nn.BatchNorm2d):
                layer.momentum = min(max(3 / max(self.steps, 1), 0.1), 1.0)


@contextmanager
def _stored(cohort: Sequence[HFOEvents], seconds: float) -> Iterator[tuple[IO[bytes], IntArray]]:
    """Put the events' windows in a nameless file. Yield it, and which event each window is."""
    with tempfile.TemporaryFile() as file:
        order, before = [], 0
        for events in cohort:
            for rows, windows in centred_windows(events, seconds):
                file.write(windows.astype(np.float32).tobytes())
                order.append(rows + before)
            before += len(events)
        yield file, np.concatenate(order)


def train(
    model: "DeepEventClassifier",
    cohort: Sequence[HFOEvents],
    labels: np.ndarray,
    held_out: np.ndarray,
    start: Weights | None,
) -> tuple[dict[str, np.ndarray], list[dict[str, float]]]:
    """Train on the events that are not `held_out`. Return the best weights, and the losses."""
    rng, device = np.random.default_rng(model.random_state), checked_device(model.device)
    seconds = (window_samples(model.window) + 2 * round(model.time_shift * RATE)) / RATE
    with _stored(cohort, seconds) as (file, order), torch.random.fork_rng():
        torch.manual_seed(int(rng.integers(2**31)))
        labels, held_out = labels[order].astype(np.int64), held_out[order]
        training = _Images(file, np.flatnonzero(~held_out), labels, model, rng)
        checking = _Images(file, np.flatnonzero(held_out), labels, model, None)
        counts, batch = np.bincount(labels[~held_out]), min(model.batch_size, len(training))
        steps = model.max_epochs * (len(training) // batch)
        schedule = LRScheduler(
            torch.optim.lr_scheduler.OneCycleLR,
            step_every="batch",
            max_lr=model.learning_rate,
            total_steps=steps + 4,
        )
        stopping = [EarlyStopping(patience=model.patience), keeper := _BestWeights()][
            not len(checking) :
        ]
        with progress("Training", steps * batch) as advance:
            net = NeuralNet(
                build(model.network, start, whole=False),
                torch.nn.CrossEntropyLoss,
                criterion__weight=torch.tensor(counts.mean() / counts, dtype=torch.float32),
                optimizer=torch.optim.AdamW,
                max_epochs=model.max_epochs,
                batch_size=batch,
                iterator_train__shuffle=True,
                iterator_train__drop_last=True,  # one image alone cannot be normalised
                iterator_train__collate_fn=tuple,
                iterator_valid__collate_fn=tuple,
                train_split=predefined_split(checking) if len(checking) else None,
                callbacks=[schedule, _QuickNorms(), _Progress(advance), *stopping[::-1]],
                device=device,
                verbose=0,
            ).fit(training, None)
    losses = [
        {name: float(epoch[name]) for name in ("train_loss", "valid_loss") if name in epoch}
        for epoch in net.history
    ]
    return keeper.weights, losses


class _BestWeights(Callback):
    """Keeps the weights of the epoch with the lowest held-out loss; without one, the last."""

    def on_epoch_end(self, net: Any, **_: Any) -> None:
        if net.history[-1].get("valid_loss_best", True):
            self.weights = {
                n: v.cpu().contiguous().numpy().copy() for n, v in net.module_.state_dict().items()
            }


def probabilities(model: "DeepEventClassifier", events: HFOEvents) -> FloatArray:
    """Return each event's probability of the positive class."""
    device, out = checked_device(model.device), np.empty(len(events))
    with torch.random.fork_rng():
        module = build(model.network, model.weights_).to(device).eval()
    with torch.inference_mode():
        for rows, images in event_images(events, size=model.image_size, seconds=model.window):
            out[rows] = module(torch.from_numpy(images).to(device)).softmax(1)[:, 1].cpu().numpy()
    return out
