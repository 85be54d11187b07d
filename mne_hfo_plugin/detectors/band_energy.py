"""What the multiband RMS detector sees in a short stretch of one channel."""

import mne
import numpy as np
import pandas as pd
from sklearn.base import clone

from ..core.checks import check_number
from ..core.errors import HFOError, ParameterError, listing
from ..dsp.responses import EquirippleBandPass
from .engine.detections import Detections
from .engine.epoch import Epoch
from .multiband_rms import GAMMA, MultibandRMSDetector


class _Recorder(MultibandRMSDetector):
    """Detects as usual, and keeps the traces between two samples, each from its own epoch."""

    wanted: tuple[int, int]
    traces: list[pd.DataFrame]

    def _detect_epoch(self, epoch: Epoch) -> Detections:
        first = epoch.extent.start
        for start, stop in epoch.own.bounds.tolist():
            places = np.arange(start, stop)
            samples, _ = epoch.trace.locate(places + first, places + first)
            inside = (samples >= self.wanted[0]) & (samples < self.wanted[1])
            if inside.any():
                self._keep(epoch, places[inside], samples[inside])
        return super()._detect_epoch(epoch)

    def _keep(self, epoch: Epoch, places: np.ndarray, samples: np.ndarray) -> None:
        for name, edges in {GAMMA: self.gamma_band, **epoch.bands}.items():
            band = epoch.filtered(EquirippleBandPass(epoch.sfreq, *edges))
            result = self._apply_rms(epoch, band, self._threshold_of(name))
            columns = {
                "band": name,
                "time": samples / epoch.sfreq,
                "signal": epoch.unfiltered()[places],
                "filtered": band[places],
                "rms": result.energy[places],
                "level": result.level,
            }
            self.traces.append(pd.DataFrame(columns))


def band_energy(
    detector: MultibandRMSDetector, raw: mne.io.BaseRaw, channel: str, tmin: float, tmax: float
) -> pd.DataFrame:
    """Return each ``band``'s ``filtered`` signal, ``rms`` and threshold ``level`` by ``time``.

    They are in volts, like the unfiltered ``signal``. Samples that were not analysed have no row.
    """
    if not isinstance(detector, MultibandRMSDetector):
        raise ParameterError(f"detector must be a MultibandRMSDetector; got {detector!r}.")
    if not isinstance(raw, mne.io.BaseRaw):
        raise ParameterError(f"raw must be one recording, as read_raw gives it; got {raw!r}.")
    if channel not in raw.ch_names:
        raise ParameterError(f"There is no channel {channel!r}. Choose {listing(raw.ch_names)}.")
    check_number("tmin", tmin)
    check_number("tmax", tmax, above=tmin)
    recorder = _Recorder(**clone(detector).set_params(picks=[channel]).get_params())
    recorder.wanted = (round(tmin * raw.info["sfreq"]), round(tmax * raw.info["sfreq"]))
    recorder.traces = []
    recorder.predict(raw)
    if not recorder.traces:
        raise HFOError(
            f"Nothing of {channel} is analysed from {tmin:g} to {tmax:g} s. Choose a time within "
            "the recording, outside its gaps and bad spans."
        )
    return pd.concat(recorder.traces, ignore_index=True)
