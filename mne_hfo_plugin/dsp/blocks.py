"""Filtering by FFT in overlapping blocks, in float32."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .compiled import FloatArray, kernel
from .padding import continuation
from .responses import BandPass

_LANES = 4  # pocketfft transforms this many float32 rows in one SIMD pass
_BATCH_VALUES = 1 << 19  # in each call, so that threads seldom wait for the GIL
_SHORTEST_BLOCK = 1 << 14


def fast_length(n: int) -> int:
    """Round up to 4, 5, 6 or 8 times a power of two: quick to transform, and few to cache."""
    unit = 1 << max((n - 1).bit_length() - 3, 1)
    return next(factor * unit for factor in (4, 5, 6, 8) if factor * unit >= n)


class BlockSpectrum:
    """The spectra of overlapping blocks over ``x[start:stop]``, from which filters take bands.

    Parameters
    ----------
    x : array
        An unbroken stretch of signal. What lies outside `start` and `stop` is used as margin,
        and where there is too little of it, `continuation` supplies the rest.
    start, stop : int
        The samples for which output is wanted.
    margin : float
        The overlap on each side of a block, in seconds.
    sfreq : float
        The sampling rate.
    """

    def __init__(self, x: FloatArray, start: int, stop: int, margin: float, sfreq: float) -> None:
        self._length = stop - start
        self._margin = round(margin * sfreq)
        longest = fast_length(max(5 * self._margin, _SHORTEST_BLOCK))
        if len(x) < self._margin:  # little signal, so little of it to wrap around
            self._margin = min(self._margin, max(len(x), round(sfreq)))
        self._size = min(longest, fast_length(self._length + 2 * self._margin))
        self._hop = self._size - 2 * self._margin
        count = -(-self._length // self._hop)
        first = start - self._margin
        before = after = np.zeros(0, np.float32)
        if first < 0:
            before = continuation(x[::-1], -first, sfreq)[::-1].copy()
        if stop + self._margin > len(x):
            after = continuation(x, stop + self._margin - len(x), sfreq)
        self._batches = []
        rows = _LANES * max(_BATCH_VALUES // (_LANES * self._size), 1)
        blocks = np.empty((min(count, rows), self._size), np.float32)
        for row in range(0, count, rows):
            batch = blocks[: count - row]
            _gather(
                before, x[: stop + self._margin], after, first + row * self._hop, self._hop, batch
            )
            self._batches.append(fft.rfft(batch))

    def filter(self, band: BandPass, out: FloatArray, *, quadrature: bool = False) -> None:
        """Write the filtered signal, or its Hilbert transform, into `out`."""
        response = _response(band, self._size, quadrature)
        product, done = np.empty_like(self._batches[0]), 0
        for spectra in self._batches:
            np.multiply(spectra, response, out=product[: len(spectra)])
            blocks = fft.irfft(product[: len(spectra)], self._size, overwrite_x=True)
            _scatter(blocks, self._margin, self._hop, out[done : self._length])
            done += len(blocks) * self._hop


def band_pass(x: FloatArray, band: BandPass) -> FloatArray:
    """Filter one whole signal."""
    centred = (x - x[0]).astype(np.float32)
    out = np.empty(len(x), np.float32)
    BlockSpectrum(centred, 0, len(x), band.margin, band.sfreq).filter(band, out)
    return out


@lru_cache(maxsize=128)
def _response(band: BandPass, size: int, quadrature: bool) -> NDArray[Any]:
    gain = band.gain(fft.rfftfreq(size, 1 / band.sfreq))
    gain[np.abs(gain) < 1e-15] = 0  # denormal products are slow
    return (gain * (-1j if quadrature else 1)).astype(np.complex64)


@kernel
def _gather(
    before: FloatArray, x: FloatArray, after: FloatArray, first: int, hop: int, blocks: FloatArray
) -> None:
    """Cut blocks from the padded signal, each less the line that joins its ends.

    No band-pass lets that line through, and without it the block has no step where it wraps.
    """
    size = blocks.shape[1]
    last = after[-1] if len(after) else x[-1]
    for row in range(len(blocks)):
        block, start = blocks[row], first + row * hop
        head, tail = min(max(-start, 0), size), min(max(len(x) - start, 0), size)
        for i in range(head):
            block[i] = before[len(before) + start + i]
        source, target = x[start + head : start + tail], block[head:tail]
        for i in range(len(target)):
            target[i] = source[i]
        for i in range(tail, size):
            beyond = start + i - len(x)
            block[i] = after[beyond] if beyond < len(after) else last
        level, slope = block[0], np.float32((block[-1] - block[0]) / (size - 1))
        for i in range(size):
            block[i] -= level + slope * np.float32(np.int32(i))


@kernel
def _scatter(blocks: FloatArray, margin: int, hop: int, out: FloatArray) -> None:
    for row in range(len(blocks)):
        source, target = blocks[row, margin:], out[row * hop : (row + 1) * hop]
        for i in range(len(target)):
            target[i] = source[i]
