"""Filtering by FFT in overlapping blocks, in float32."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .array_types import ComplexArray, FloatArray
from .compiled import kernel
from .padding import continuation
from .responses import BandPass

#: The float32 rows that SciPy's FFT transforms in one SIMD pass.
_LANES = 4
#: Samples that are transformed in one call, so that threads seldom wait for the GIL.
_BATCH_VALUES = 1 << 19
#: A long signal is cut into blocks of at least this many samples, and of this many margins. The
#: margins are computed twice, so they must be a small part of a block.
_SHORTEST_BLOCK = 1 << 14
_MARGINS_PER_BLOCK = 5
#: A smaller gain counts as zero, because products that are denormal numbers are slow.
_NEGLIGIBLE_GAIN = 1e-15


def fast_length(n: int) -> int:
    """Round up to 4, 5, 6 or 8 times a power of two: quick to transform, and few to cache."""
    next_power_of_two = 1 << (n - 1).bit_length()
    eighth = max(next_power_of_two // 8, 2)
    return next(factor * eighth for factor in (4, 5, 6, 8) if factor * eighth >= n)


class BlockSpectrum:
    """The spectra of overlapping blocks over ``x[start:stop]``, from which filters take bands.

    Parameters
    ----------
    x : array
        An unbroken span of signal. What lies outside `start` and `stop` is used as margin,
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
        longest_block = fast_length(max(_MARGINS_PER_BLOCK * self._margin, _SHORTEST_BLOCK))
        if len(x) < self._margin:
            # A short signal needs no margin longer than itself, or than a second of continuation.
            self._margin = min(self._margin, max(len(x), round(sfreq)))
        self._size = min(longest_block, fast_length(self._length + 2 * self._margin))
        self._hop = self._size - 2 * self._margin
        self._batches = self._transform(x, start - self._margin, stop + self._margin, sfreq)

    def _transform(self, x: FloatArray, start: int, stop: int, sfreq: float) -> list[ComplexArray]:
        """Return batches of the spectra of blocks. `start` and `stop` may lie outside `x`."""
        before = after = np.zeros(0, np.float32)
        if start < 0:
            before = continuation(x[::-1], -start, sfreq)[::-1].copy()
        if stop > len(x):
            after = continuation(x, stop - len(x), sfreq)

        n_blocks = math.ceil(self._length / self._hop)
        batch_size = _LANES * max(_BATCH_VALUES // (_LANES * self._size), 1)
        blocks = np.empty((min(n_blocks, batch_size), self._size), np.float32)
        batches = []
        for first_block in range(0, n_blocks, batch_size):
            batch = blocks[: n_blocks - first_block]
            _gather(before, x[:stop], after, start + first_block * self._hop, self._hop, batch)
            batches.append(fft.rfft(batch))
        return batches

    def filter(self, band: BandPass, out: FloatArray, *, quadrature: bool = False) -> None:
        """Write the filtered signal, or its Hilbert transform, into `out`."""
        response = _response(band, self._size, quadrature)
        product = np.empty_like(self._batches[0])
        written = 0
        for spectra in self._batches:
            np.multiply(spectra, response, out=product[: len(spectra)])
            blocks = fft.irfft(product[: len(spectra)], self._size, overwrite_x=True)
            _scatter(blocks, self._margin, self._hop, out[written : self._length])
            written += len(blocks) * self._hop


def band_pass(x: FloatArray, band: BandPass) -> FloatArray:
    """Filter one whole signal."""
    centred = (x - x[0]).astype(np.float32)
    out = np.empty(len(x), np.float32)
    BlockSpectrum(centred, 0, len(x), band.margin, band.sfreq).filter(band, out)
    return out


@lru_cache(maxsize=128)
def _response(band: BandPass, size: int, quadrature: bool) -> NDArray[Any]:
    gain = band.gain(fft.rfftfreq(size, 1 / band.sfreq))
    gain[np.abs(gain) < _NEGLIGIBLE_GAIN] = 0
    return (gain * (-1j if quadrature else 1)).astype(np.complex64)


@kernel
def _gather(
    before: FloatArray, x: FloatArray, after: FloatArray, first: int, hop: int, blocks: FloatArray
) -> None:
    """Cut blocks from the padded signal, each less the line that joins its ends.

    No band-pass lets that line through, and without it the block has no step where it wraps.
    """
    size = blocks.shape[1]
    last_value = after[-1] if len(after) else x[-1]
    for row in range(len(blocks)):
        block = blocks[row]
        start = first + row * hop
        # The block has samples of `before` up to `head`, of `x` up to `tail`, and then of `after`.
        head = min(max(-start, 0), size)
        tail = min(max(len(x) - start, 0), size)
        for i in range(head):
            block[i] = before[len(before) + start + i]
        source = x[start + head : start + tail]
        target = block[head:tail]
        for i in range(len(target)):
            target[i] = source[i]
        for i in range(tail, size):
            beyond = start + i - len(x)
            block[i] = after[beyond] if beyond < len(after) else last_value

        level = block[0]
        slope = np.float32((block[-1] - block[0]) / (size - 1))
        for i in range(size):
            block[i] -= level + slope * np.float32(np.int32(i))


@kernel
def _scatter(blocks: FloatArray, margin: int, hop: int, out: FloatArray) -> None:
    """Lay the blocks end to end in `out`, without their margins."""
    for row in range(len(blocks)):
        source = blocks[row, margin:]
        target = out[row * hop : (row + 1) * hop]
        for i in range(len(target)):
            target[i] = source[i]
