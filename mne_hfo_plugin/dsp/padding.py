"""Continuing a signal past its ends, so that a filter does not ring there."""

import numpy as np

from .compiled import FloatArray, vector_kernel

_ORDER = 48


def continuation(x: FloatArray, length: int, sfreq: float) -> FloatArray:
    """Predict `length` samples that follow `x`, fading within a second to its recent mean.

    A mirror image would put a kink into mains noise and slow waves, and repeat a nearby event.
    Linear prediction carries on whatever is regular and invents nothing else.
    """
    recent = x[-max(int(sfreq), 4 * _ORDER) :].astype(np.float64)
    mean = recent.mean()
    recent -= mean
    fading = min(length, int(sfreq))
    predicted = _predict(recent, _burg(recent, min(_ORDER, len(recent) // 4)), fading)
    out = np.full(length, mean, np.float32)
    out[:fading] += predicted * np.cos(np.linspace(0, np.pi / 2, fading)) ** 2
    return out


def continued(x: FloatArray, before: int, after: int, sfreq: float) -> FloatArray:
    """Return `x` with so many samples of its `continuation` on each side."""
    head = continuation(x[::-1], before, sfreq)[::-1] if before else x[:0]
    return np.concatenate([head, x, continuation(x, after, sfreq) if after else x[:0]])


@vector_kernel
def _burg(x: FloatArray, order: int) -> FloatArray:
    """Return the coefficients, 1 first, of a stable autoregressive model (Burg 1975)."""
    forward, backward = x.copy(), x.copy()
    model = np.zeros(order + 1)
    model[0] = 1.0
    for m in range(1, order + 1):
        ahead, behind = forward[m:], backward[: len(x) - m]
        cross = power = 0.0
        for i in range(len(ahead)):
            cross += ahead[i] * behind[i]
            power += ahead[i] ** 2 + behind[i] ** 2
        if power == 0:
            break
        reflection = -2 * cross / power
        for i in range(len(ahead)):
            ahead[i], behind[i] = (
                ahead[i] + reflection * behind[i],
                behind[i] + reflection * ahead[i],
            )
        before = model.copy()
        for j in range(1, m + 1):
            model[j] += reflection * before[m - j]
    return model


@vector_kernel
def _predict(x: FloatArray, model: FloatArray, length: int) -> FloatArray:
    order = len(model) - 1
    out = np.zeros(order + length)
    for i in range(order):
        out[i] = x[len(x) - order + i]
    for i in range(length):
        total = 0.0
        for j in range(order):
            total -= model[order - j] * out[i + j]
        out[order + i] = total
    return out[order:]
