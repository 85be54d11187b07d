"""What the multiband RMS detector sees in a short span of one channel."""

import mne
import numpy as np
import pandas as pd

from ..core.checks import check_number
from ..core.errors import HFOError, ParameterError, listing
from ..dsp.responses import EquirippleBandPass
from .engine.detections import Detections
from .engine.epoch import Epoch
from .multiband_rms import GAMMA, MultibandRMSDetector


class _Recorder(MultibandRMSDetector):
    """Detects as usual, and keeps the traces between two samples, each from its own epoch."""

    #: The start and the stop of the recording's samples that are kept.
    wanted: tuple[int, int]
    traces: list[pd.DataFrame]

    def _detect_epoch(self, epoch: Epoch) -> Detections:
        wanted_start, wanted_stop = self.wanted
        for start, stop in epoch.own.bounds.tolist():
            places = np.arange(start, stop)
            samples, _ = epoch.in_recording(places, places)
            is_wanted = (samples >= wanted_start) & (samples < wanted_stop)
            if is_wanted.any():
                self._keep(epoch, places[is_wanted], samples[is_wanted])
        return super()._detect_epoch(epoch)

    def _keep(self, epoch: Epoch, places: np.ndarray, samples: np.ndarray) -> None:
        """Keep each band at the epoch's `places`, which are the recording's `samples`."""
        for name, edges in {GAMMA: self.gamma_band, **epoch.bands}.items():
            filtered = epoch.filtered(EquirippleBandPass(epoch.sfreq, *edges))
            result = self._runs_of_high_rms(epoch, filtered, self._threshold_of(name))
            columns = {
                "band": name,
                "time": samples / epoch.sfreq,
                "signal": epoch.unfiltered()[places],
                "filtered": filtered[places],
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
    sfreq = raw.info["sfreq"]
    parameters = detector.get_params() | {"picks": [channel]}
    recorder = _Recorder(**parameters)
    recorder.wanted = (round(tmin * sfreq), round(tmax * sfreq))
    recorder.traces = []
    recorder.predict(raw)
    if not recorder.traces:
        raise HFOError(
            f"Nothing of {channel} is analysed from {tmin:g} to {tmax:g} s. Choose a time within "
            "the recording, outside its gaps and bad spans."
        )
    return pd.concat(recorder.traces, ignore_index=True)
