"""Continuing a signal past its ends, so that a filter does not ring there."""

from functools import lru_cache

import numpy as np

from .array_types import FloatArray
from .compiled import vector_kernel

#: The past samples from which each new one is predicted.
_ORDER = 48
#: The fewest samples for each coefficient that the model is fitted on.
_SAMPLES_PER_COEFFICIENT = 4


def continuation(x: FloatArray, length: int, sfreq: float) -> FloatArray:
    """Predict `length` samples that follow `x`, fading within a second to its recent mean.

    A mirror image would put a kink into mains noise and slow waves, and repeat a nearby event.
    Linear prediction carries on whatever is regular and invents nothing else.
    """
    one_second = int(sfreq)
    n_recent = max(one_second, _SAMPLES_PER_COEFFICIENT * _ORDER)
    recent = x[-n_recent:].astype(np.float64)
    mean = recent.mean()
    recent -= mean
    fading = min(length, one_second)
    order = min(_ORDER, len(recent) // _SAMPLES_PER_COEFFICIENT)
    predicted = _predict(recent, _burg(recent, order), fading)
    out = np.full(length, mean, np.float32)
    out[:fading] += predicted * _fade(fading)
    return out


def continued(x: FloatArray, before: int, after: int, sfreq: float) -> FloatArray:
    """Return `x` with so many samples of its `continuation` on each side."""
    head = continuation(x[::-1], before, sfreq)[::-1] if before else x[:0]
    tail = continuation(x, after, sfreq) if after else x[:0]
    return np.concatenate([head, x, tail])


@lru_cache(maxsize=16)
def _fade(length: int) -> FloatArray:
    """Return a gain that falls smoothly from 1 to 0."""
    return np.cos(np.linspace(0, np.pi / 2, length)) ** 2


def _burg(x: FloatArray, order: int) -> FloatArray:
    """Return the coefficients, 1 first, of a stable autoregressive model (Burg 1975)."""
    model = np.zeros(order + 1)
    model[0] = 1.0
    _fit_orders(x.copy(), x.copy(), model)
    return model


def _predict(x: FloatArray, model: FloatArray, length: int) -> FloatArray:
    order = len(model) - 1
    out = np.concatenate([x[len(x) - order :], np.zeros(length)])
    _extrapolate(model, out)
    return out[order:]


@vector_kernel
def _fit_orders(forward: FloatArray, backward: FloatArray, model: FloatArray) -> None:
    """Raise the model's order one at a time. Both prediction errors start as the signal."""
    for order in range(1, len(model)):
        ahead = forward[order:]
        cross = 0.0
        power = 0.0
        for i in range(len(ahead)):
            cross += ahead[i] * backward[i]
            power += ahead[i] * ahead[i] + backward[i] * backward[i]
        if power == 0:
            break
        reflection = -2 * cross / power
        for i in range(len(ahead)):
            error = ahead[i]
            ahead[i] += reflection * backward[i]
            backward[i] += reflection * error
        for i in range(order // 2 + 1):
            early = model[i]
            late = model[order - i]
            model[i] = early + reflection * late
            model[order - i] = late + reflection * early


@vector_kernel
def _extrapolate(model: FloatArray, out: FloatArray) -> None:
    """Predict the rest of `out` from its first samples, one for each order of the model."""
    order = len(model) - 1
    for i in range(len(out) - order):
        total = 0.0
        for j in range(order):
            total -= model[order - j] * out[i + j]
        out[order + i] = total
