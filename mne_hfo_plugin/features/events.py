"""The features of each event."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from ..clinical.rates import check_events
from ..core.checks import check_band, check_number
from ..core.errors import HFOError
from ..core.estimators import StatelessEstimator, each_sample
from ..core.events import HFOEvents
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..dsp.descriptors import band_pass_each, describe_each
from .windows import event_windows

MARGIN = 0.2  # s on each side: the near half is the SNR's background, the far half the filter's
_HIGUCHI_KMAX = 10  # samples; what every model of release 0.1 learned with

#: Each feature's category and definition, on the band-passed event. Saved models hold a copy,
#: and are refused if it differs, so the texts describe the default parameters and must not change.
EVENT_FEATURES = {
    "duration": ("time", "samples over the sampling rate, s"),
    "peak_to_peak": ("amplitude", "max less min, V"),
    "max": ("amplitude", "highest sample, V"),
    "min": ("amplitude", "lowest sample, V"),
    "mean_frequency": ("frequency", "centroid of the periodogram, Hz"),
    "median_frequency": (
        "frequency",
        "first bin at which the periodogram reaches half its sum, Hz",
    ),
    "sd": ("statistics", "sample standard deviation, V"),
    "snr": ("amplitude", "power over that of the 0.1 s on each side, dB"),
    "fft_energy": ("energy", "sum of squares over the sampling rate, V²s"),
    "psd_power": ("energy", "mean of the periodogram, V²/Hz"),
    "renyi_entropy": ("entropy", "of the normalised periodogram, order 2, bits"),
    "log_energy_entropy": ("entropy", "sum of the logarithms of the squared samples in µV"),
    "shannon_entropy": ("entropy", "of the normalised periodogram, bits"),
    "kurtosis": ("statistics", "bias-corrected, 3 if normal or under four samples"),
    "skewness": ("statistics", "bias-corrected, 0 under four samples"),
    "hjorth_mobility": ("complexity", "per sample"),
    "hjorth_complexity": ("complexity", "mobility of the differences over mobility"),
    "higuchi_dimension": ("complexity", "with steps up to 10, 1 under four samples"),
    "hurst_exponent": ("complexity", "log of the rescaled range over log n, 0.5 under three"),
    "interquartile_range": ("statistics", "V"),
    "n_peaks": ("peaks", "local maxima"),
    "peak_prominence": ("peaks", "their mean prominence, V; 0 with none"),
    "peak_width": ("peaks", "their mean width at half prominence, s; 0 with none"),
    "peak_height": ("peaks", "their mean value, V; 0 with none"),
}


class Features(StatelessEstimator, ABC):
    """A step from each sample's events to a table of features."""

    @abstractmethod
    def _table(self, events: HFOEvents) -> pd.DataFrame:
        """Return one sample's features."""

    @abstractmethod
    def _columns(self) -> list[str]:
        """Return the features' names."""

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the columns of each table. `input_features` is not used: events have none."""
        self._check_parameters()
        return np.array(self._columns(), object)

    @obeys_verbose
    def transform(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Return one DataFrame for each sample's `HFOEvents`."""
        self._check_parameters()
        return each_sample(lambda events: self._table(check_events(events)), X)

    @obeys_verbose
    def fit_transform(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Any:
        """Return the features, as `transform` does."""
        return self.transform(X)


class EventFeatures(Features):
    """The 20 features of Gallou (2021) and four of the peaks, with a row for each event.

    They are taken from the event's band-passed samples; `EVENT_FEATURES` defines each. Several
    depend on the sampling rate. The signal must be at hand, or where `open_signal` finds it.

    Parameters
    ----------
    band : (float, float)
        The edges in Hz of the zero-phase, fourth-order Butterworth filter.
    higuchi_kmax : int
        The largest scale of Higuchi's dimension, in samples; half the event at most is used.
        Gallou takes about 40.
    """

    higuchi_kmax = _HIGUCHI_KMAX  # for the features in a saved model that does not state it

    def __init__(
        self, band: tuple[float, float] = (80.0, 500.0), *, higuchi_kmax: int = _HIGUCHI_KMAX
    ) -> None:
        self.band = band
        self.higuchi_kmax = higuchi_kmax

    def _check_parameters(self) -> None:
        check_band("band", self.band, lowest=30)
        check_number("higuchi_kmax", self.higuchi_kmax, at_least=2, whole=True)

    def _columns(self) -> list[str]:
        return list(EVENT_FEATURES)

    def _table(self, events: HFOEvents) -> pd.DataFrame:
        out = np.empty((len(events), len(EVENT_FEATURES)))
        for part in event_windows(events, MARGIN):
            if part.ceiling <= self.band[0]:
                raise HFOError(f"The signal ends at {part.ceiling:g} Hz, below band={self.band}.")
            band = band_pass_each(
                part.samples, part.edges, part.sfreq, self.band[0], min(self.band[1], part.ceiling)
            )
            margin = round(MARGIN * part.sfreq)
            out[part.rows] = describe_each(band, part.edges, margin, part.sfreq, self.higuchi_kmax)
        return pd.DataFrame(out, columns=self._columns())
