"""Finding channels that hold no usable brain signal."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import mne
import numpy as np

from ..core.checks import check_number, check_option
from ..core.docs import fill_doc
from ..core.errors import ParameterError
from ..core.feedback.notes import ignoring_warnings
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..dsp.array_types import FloatArray
from ..dsp.faults import CLIPPED_SHARE, find_faults
from ..dsp.signal_quality import MAINS_FREQUENCIES
from ..io.signals.recordings import open_recording
from ..io.signals.selection import pick_channels, usable_samples
from .base import RawTransformer, rows_of
from .glances import glances, spectra

TESTS = ("flat", "clipped", "mis-scaled", "noisy")

#: A channel is flat if it is flat or missing for this share of the time.
_FLAT_SHARE = 0.9
#: A channel is clipped above this share of the time: twice the limit that detectors apply.
_CLIPPED_SHARE = 2 * CLIPPED_SHARE
#: A channel that is flat or missing for less than this share of the time carries a signal.
_LIVE_SHARE = 0.5
#: With fewer live channels of a type than this, none of them is compared with the others.
_FEWEST_PEERS = 4
#: Mains noise must stand out this many times further than the noise floor has to.
_MAINS_TOLERANCE = 4

_SLOW_BELOW = 40  # Hz
_MAINS_HALF_WIDTH = 2  # Hz
#: The noise floor is measured in the octave below the lower of these two limits.
_FLOOR_BELOW = 500  # Hz
_FLOOR_BELOW_SHARE = 0.4  # of the sampling rate


class _Measures(NamedTuple):
    """What channels are judged by. Each field has a value for each channel."""

    #: The share of the time that is flat or missing.
    dead_share: FloatArray
    #: The share of the time that rests on the highest or the lowest value.
    clipped_share: FloatArray
    #: The amplitudes of the slow activity, the floor at high frequencies and the mains noise.
    slow: FloatArray
    floor: FloatArray
    mains: FloatArray


class IntactGlances(NamedTuple):
    """The measures that `BadPeriodFinder` took for this step, with NaN in the faulty windows."""

    #: The usable samples of the recording, by MNE's numbers, when they were taken.
    usable: list[list[int]]
    names: list[str]
    by_window: list[FloatArray]

    @classmethod
    def of(cls, raw: mne.io.BaseRaw, names: Sequence[str], by_window: list[FloatArray]) -> Self:
        """Keep the measures of the named channels of a recording."""
        return cls((usable_samples(raw).common + raw.first_samp).tolist(), list(names), by_window)

    def picked(self, raw: mne.io.BaseRaw, names: Sequence[str]) -> list[FloatArray] | None:
        """Return the measures of some channels; None if the recording may have changed since."""
        is_same_time = self.of(raw, names, []).usable == self.usable
        if raw.preload or not is_same_time or not set(names) <= set(self.names):
            return None
        columns = [self.names.index(name) for name in names]
        return [measures[:, columns] for measures in self.by_window]


@fill_doc
class BadChannelFinder(RawTransformer):
    r"""Mark flat, clipped, mis-scaled and noisy channels as bad. Use it before a montage.

    It judges by up to 30 windows of 2 s spread over the recording. Amplitudes are the median over
    those windows, so that spikes and HFOs do not count against a channel. The last two tests
    compare a channel with the others of its type, and need four channels. The result's
    ``bad_reasons`` says why each channel is bad. Straight after `BadPeriodFinder`, it passes over
    the windows in which that step finds a fault, unless a channel has no others.

    Parameters
    ----------
    tests : list of str
        Which of ``flat`` (or NaN), ``clipped``, ``mis-scaled`` and ``noisy`` to apply.
    scale_ratio : float
        A channel is mis-scaled if its slow and its fast activity are both this many times larger,
        or smaller, than the median channel's.
    noise_ratio : float
        A channel is noisy if its floor at high frequencies is this many times the median
        channel's, or if its mains noise is four times as far out and exceeds its own signal.
    picks : str, list, slice or None
        The channels to judge, in any form that MNE takes. By default the good brain channels.

    See Also
    --------
    BadPeriodFinder : Leave out only the times at which a contact is faulty.
    BipolarMontage : A montage in which a pair with a bad contact is bad.
    LineNoiseFilter : Subtract mains noise, and keep the channel.

    Notes
    -----
    A channel is flat if it is constant or missing for 90% of the time, and clipped if it rests on
    its extremes for more than 2% of the time.

    The other tests use three amplitudes from each window's periodogram :math:`P`. They are the
    slow activity :math:`S`, the noise floor :math:`F` and the mains noise :math:`M`:

    .. math::

        S^2 = \sum_{f < 40} P(f), \qquad
        F^2 = \operatorname*{median}_{h/2 < f < h} P(f), \qquad
        M^2 = \sum_{|f - 50| < 2 \text{ or } |f - 60| < 2} P(f).

    Frequencies are in hertz, and :math:`h` is 500 or 0.4 of the sampling rate, whichever is lower.
    Let :math:`s`, :math:`\phi` and :math:`m` be these over their medians across channels. With
    ``scale_ratio`` :math:`a`, a channel is mis-scaled if :math:`\min(s, \phi) > a` or
    :math:`\max(s, \phi) < 1/a`. With ``noise_ratio`` :math:`b`, it is noisy if :math:`\phi > b`,
    or if both :math:`m > 4b` and :math:`M > S`. These rules are this package's own.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, duration=4, random_state=0)
    >>> raw = patient.recordings[0]
    >>> raw["HL3"] = 0.0
    >>> checked = hfo.BadChannelFinder().transform(raw)
    >>> checked.info["bads"]
    ['HL3']
    >>> checked.bad_reasons
    {'HL3': 'flat or missing for 100% of the time'}
    """

    def __init__(
        self,
        tests: Sequence[str] = TESTS,
        *,
        scale_ratio: float = 20.0,
        noise_ratio: float = 5.0,
        picks: Any = None,
    ) -> None:
        self.tests = tests
        self.scale_ratio = scale_ratio
        self.noise_ratio = noise_ratio
        self.picks = picks

    def _check_parameters(self) -> None:
        if not isinstance(self.tests, list | tuple):
            raise ParameterError(f"tests must be a list, such as ['flat']; got {self.tests!r}.")
        for test in self.tests:
            check_option("Each of tests", test, TESTS)
        check_number("scale_ratio", self.scale_ratio, above=1)
        check_number("noise_ratio", self.noise_ratio, above=1)

    @obeys_verbose
    def find(self, recording: Any, *, verbose: Verbose = None) -> dict[str, str]:
        """Find the suspect channels of a recording, without marking them.

        Parameters
        ----------
        recording : Raw, path or BIDSPath
            The recording.
        %(verbose)s

        Returns
        -------
        dict
            The reason for each suspect channel. It begins with the name of the first test that
            the channel failed.
        """
        self._check_parameters()
        raw = open_recording(recording)
        names, _ = pick_channels(raw, self.picks)
        measures = _measure_recording(raw, names)
        if measures is None:
            return {}
        types = np.array(raw.get_channel_types(rows_of(raw, names)))
        is_live = measures.dead_share < _LIVE_SHARE
        slow = _relative_to_peers(measures.slow, types, is_live)
        floor = _relative_to_peers(measures.floor, types, is_live)
        mains = _relative_to_peers(measures.mains, types, is_live)

        is_flat = measures.dead_share >= _FLAT_SHARE
        is_clipped = measures.clipped_share > _CLIPPED_SHARE
        is_too_large = np.minimum(slow, floor) > self.scale_ratio
        is_too_small = np.maximum(slow, floor) < 1 / self.scale_ratio
        has_high_floor = floor > self.noise_ratio
        has_strong_mains = mains > _MAINS_TOLERANCE * self.noise_ratio
        mains_exceeds_signal = measures.mains > measures.slow

        reasons = {}
        for row, name in enumerate(names):
            if "flat" in self.tests and is_flat[row]:
                reasons[name] = f"flat or missing for {measures.dead_share[row]:.0%} of the time"
            elif "clipped" in self.tests and is_clipped[row]:
                reasons[name] = f"clipped for {measures.clipped_share[row]:.0%} of the time"
            elif "mis-scaled" in self.tests and (is_too_large[row] or is_too_small[row]):
                reasons[name] = f"mis-scaled: {slow[row]:.2g} times the usual amplitude"
            elif "noisy" in self.tests and has_high_floor[row]:
                reasons[name] = f"noisy: {floor[row]:.1f} times the usual noise floor"
            elif "noisy" in self.tests and has_strong_mains[row] and mains_exceeds_signal[row]:
                reasons[name] = f"noisy: {mains[row]:.0f} times the usual mains noise"
        return reasons

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        reasons = self.find(raw)
        raw.info["bads"] = list(dict.fromkeys([*raw.info["bads"], *reasons]))
        raw.bad_reasons = getattr(raw, "bad_reasons", {}) | reasons
        return raw


def _measure_recording(raw: mne.io.BaseRaw, names: Sequence[str]) -> _Measures | None:
    """Return the mean shares and the median amplitudes over windows, or None with no window."""
    by_window = raw.intact_glances.picked(raw, names) if hasattr(raw, "intact_glances") else None
    if by_window is None:
        by_window = [
            np.where(is_good, measure_window(window, raw.info["sfreq"]), np.nan)
            for window, is_good in glances(raw, names)
        ]
    if not by_window:
        return None
    # A channel that is BAD in every window gets NaN, of which NumPy would warn.
    with ignoring_warnings(RuntimeWarning):
        mean = _Measures(*np.nanmean(by_window, axis=0))
        median = _Measures(*np.nanmedian(by_window, axis=0))
    return median._replace(dead_share=mean.dead_share, clipped_share=mean.clipped_share)


def measure_window(window: FloatArray, sfreq: float) -> _Measures:
    """Measure each channel of one window."""
    counts = np.array([_count_faults(samples, sfreq) for samples in window])
    dead_share, clipped_share = counts.T / window.shape[1]

    freqs, power = spectra(window, sfreq)
    floor_top = min(_FLOOR_BELOW_SHARE * sfreq, _FLOOR_BELOW)
    in_floor = (freqs > floor_top / 2) & (freqs < floor_top)
    distances_to_mains = np.abs(freqs[:, None] - MAINS_FREQUENCIES)
    in_mains = distances_to_mains.min(axis=1) < _MAINS_HALF_WIDTH
    return _Measures(
        dead_share,
        clipped_share,
        slow=np.sqrt(power[:, freqs < _SLOW_BELOW].sum(axis=1)),
        floor=np.sqrt(np.median(power[:, in_floor], axis=1)),
        mains=np.sqrt(power[:, in_mains].sum(axis=1)),
    )


def _count_faults(samples: FloatArray, sfreq: float) -> tuple[int, int]:
    """Return how many of a channel's samples are flat or missing, and how many are clipped."""
    missing, flat, clipped = find_faults(samples, sfreq)
    dead = np.diff(missing).sum() + np.diff(flat).sum()
    if dead < _LIVE_SHARE * len(samples):
        # In a live channel, a flat span at the highest or the lowest value is clipping too.
        extremes = (np.nanmin(samples), np.nanmax(samples))
        clipped += sum(stop - start for start, stop in flat if samples[start] in extremes)
    return dead, clipped


def _relative_to_peers(
    amplitudes: FloatArray, types: np.ndarray, is_live: np.ndarray
) -> FloatArray:
    """Divide each amplitude by the median of the live channels of its type; NaN with too few."""
    ratios = np.full(len(amplitudes), np.nan)
    for channel_type in set(types):
        peers = (types == channel_type) & is_live
        if peers.sum() >= _FEWEST_PEERS:
            with np.errstate(divide="ignore", invalid="ignore"):  # the median may be zero
                ratios[peers] = amplitudes[peers] / np.nanmedian(amplitudes[peers])
    return ratios
