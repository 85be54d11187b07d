"""Finding channels that hold no usable brain signal."""

import warnings
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from ..core.checks import check_number, check_option
from ..core.errors import ParameterError
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..dsp.compiled import FloatArray
from ..dsp.faults import CLIPPED_SHARE, find_faults
from ..io.signals.samples import open_recording
from ..io.signals.selection import pick_channels
from .base import RawTransformer
from .glances import glances, spectra

TESTS = ("flat", "clipped", "mis-scaled", "noisy")
_FEWEST = 4  # channels among which one can stand out


class BadChannelFinder(RawTransformer):
    """Mark flat, clipped, mis-scaled and noisy channels as bad. Use it before a montage.

    It judges by up to 30 windows of 2 s spread over the recording, and by their median, so that
    spikes and HFOs do not count against a channel. The last two tests compare a channel with the
    others of its type, and need four. The result's ``bad_reasons`` says why each is bad.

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
        """Return the reason for each suspect channel of a recording. It begins with the test."""
        self._check_parameters()
        raw = open_recording(recording)
        names, sfreq = pick_channels(raw, self.picks)[0], raw.info["sfreq"]
        rows = [np.where(good, _measures(x, sfreq), np.nan) for x, good in glances(raw, names)]
        if not rows:
            return {}
        types = np.array(raw.get_channel_types([raw.ch_names.index(name) for name in names]))
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all BAD
            dead, clipped = np.nanmean(rows, axis=0)[:2]
            levels = np.nanmedian(rows, axis=0)[2:]
            ratios = np.full(levels.shape, np.nan)
            for kind in set(types):
                peers = (types == kind) & (dead < 0.5)
                if peers.sum() >= _FEWEST:
                    ratios[:, peers] = levels[:, peers] / np.nanmedian(levels[:, peers], 1)[:, None]
        reasons = {}
        for i, name in enumerate(names):
            slow, floor, mains = ratios[:, i]
            scaled = min(slow, floor) > self.scale_ratio or max(slow, floor) < 1 / self.scale_ratio
            found = {
                f"flat or missing for {dead[i]:.0%} of the time": dead[i] >= 0.9,
                f"clipped for {clipped[i]:.0%} of the time": clipped[i] > 2 * CLIPPED_SHARE,
                f"mis-scaled: {slow:.2g} times the usual amplitude": scaled,
                f"noisy: {floor:.1f} times the usual noise floor": floor > self.noise_ratio,
                f"noisy: {mains:.0f} times the usual mains noise": (
                    mains > 4 * self.noise_ratio and levels[2, i] > levels[0, i]
                ),
            }
            if said := [
                why for why, holds in found.items() if holds and why.startswith(tuple(self.tests))
            ]:
                reasons[name] = said[0]
        return reasons

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        reasons = self.find(raw)
        raw.info["bads"] = list(dict.fromkeys([*raw.info["bads"], *reasons]))
        raw.bad_reasons = getattr(raw, "bad_reasons", {}) | reasons
        return raw


def _measures(window: FloatArray, sfreq: float) -> FloatArray:
    """Return each channel's dead and clipped shares, then its slow, floor and mains amplitudes."""
    faults = [find_faults(row, sfreq) for row in window]
    dead = [np.diff(missing).sum() + np.diff(flat).sum() for missing, flat, _ in faults]
    clipped = np.array([count for _, _, count in faults], float)
    for row, (_, flat, _) in enumerate(faults):  # a long stay on a limit is clipping too
        limits = np.nanmin(window[row], initial=np.inf), np.nanmax(window[row], initial=-np.inf)
        if dead[row] < window.shape[1] / 2:
            clipped[row] += sum(b - a for a, b in flat if window[row, a] in limits)
    freqs, power = spectra(window, sfreq)
    top = min(0.4 * sfreq, 500)
    bands = freqs < 40, (np.abs(freqs - 50) < 2) | (np.abs(freqs - 60) < 2)
    slow, mains = (np.sqrt(power[:, band].sum(axis=1)) for band in bands)
    floor = np.sqrt(np.median(power[:, (freqs > top / 2) & (freqs < top)], axis=1))
    return np.array(
        [np.divide(dead, window.shape[1]), clipped / window.shape[1], slow, floor, mains]
    )
