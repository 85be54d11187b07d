"""The features of each event."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from ..clinical.rates import check_events
from ..core.checks import check_band, check_number
from ..core.docs import fill_doc
from ..core.errors import HFOError
from ..core.estimators import StatelessEstimator, each_element
from ..core.events import HFOEvents
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..dsp.descriptors import band_pass_each, describe_each
from .windows import event_windows

#: The seconds read on each side of an event. The half beside the event is the background of its
#: SNR, and the filter settles in the other half.
MARGIN = 0.2
#: Hz. The band may start no lower than this.
_LOWEST_EDGE = 30
#: The default largest scale of Higuchi's dimension, in samples. Every model of release 0.1 used it.
_HIGUCHI_KMAX = 10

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


@fill_doc
class Features(StatelessEstimator, ABC):
    """A step from each element's events to a table of features."""

    @abstractmethod
    def _table(self, events: HFOEvents) -> pd.DataFrame:
        """Return one element's features."""

    @abstractmethod
    def _columns(self) -> list[str]:
        """Return the features' names."""

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the columns of each table.

        Parameters
        ----------
        input_features : object
            Not used, since events have no features of their own. Pipelines pass it.

        Returns
        -------
        array of str
            The names of the features.
        """
        self._check_parameters()
        return np.array(self._columns(), object)

    @obeys_verbose
    def transform(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Compute the features of each element.

        Parameters
        ----------
        %(X_events)s
        %(verbose)s

        Returns
        -------
        DataFrame or list of DataFrame
            One table for each element, with a column for each feature.
        """
        self._check_parameters()
        return each_element(lambda events: self._table(check_events(events)), X)

    @obeys_verbose
    def fit_transform(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Any:
        """Compute the features, as ``transform`` does. Nothing is learned.

        Parameters
        ----------
        %(X_events)s
        %(y_ignored)s
        %(verbose)s

        Returns
        -------
        DataFrame or list of DataFrame
            One table for each element, with a column for each feature.
        """
        return self.transform(X)


@fill_doc
class EventFeatures(Features):
    r"""The 20 features of Gallou (2021) and four of the peaks, with a row for each event.

    They are taken from the event's band-passed samples, and several depend on the sampling rate.
    The signal must be at hand, or where `open_signal` finds it.

    Parameters
    ----------
    band : (float, float)
        The edges in Hz of the zero-phase, fourth-order Butterworth filter.
    higuchi_kmax : int
        The largest scale of Higuchi's dimension, in samples; half the event at most is used.
        Gallou takes about 40.

    See Also
    --------
    EventClassifier : Label events from these features.
    ChannelFeatures : The features of each channel.

    Notes
    -----
    The features follow chapter 4 of Gallou [1]_.

    An event has :math:`n` band-passed samples :math:`x_i` in volts, at the rate :math:`f_s`. Their
    successive differences are :math:`x'`, and :math:`\sigma` is a standard deviation with the
    divisor :math:`n`. The periodogram of the samples less their mean is :math:`P_j` at the
    frequencies :math:`f_j`, and :math:`p_j = P_j / \sum_k P_k`.

    ``duration``
        :math:`n / f_s`.
    ``max``, ``min``, ``peak_to_peak``, ``interquartile_range``
        Those of the samples.
    ``sd``, ``skewness``, ``kurtosis``
        The sample standard deviation, and the bias-corrected moments. A normal distribution has a
        kurtosis of 3.
    ``snr``
        :math:`10 \log_{10} (\overline{x^2} / \overline{b^2})`, where :math:`b` is the band-passed
        0.1 s on each side.
    ``fft_energy``
        :math:`\sum_i x_i^2 / f_s`.
    ``psd_power``
        The mean of :math:`P_j`.
    ``mean_frequency``, ``median_frequency``
        :math:`\sum_j f_j p_j`, and the first :math:`f_j` at which the sum of :math:`p_j` reaches
        one half.
    ``shannon_entropy``, ``renyi_entropy``
        :math:`-\sum_j p_j \log_2 p_j` and :math:`-\log_2 \sum_j p_j^2`.
    ``log_energy_entropy``
        :math:`\sum_i \ln x_i^2`, with the samples in µV.
    ``hjorth_mobility``, ``hjorth_complexity``
        :math:`m(x) = \sigma(x') / \sigma(x)` and :math:`m(x') / m(x)`.
    ``higuchi_dimension``
        The slope of :math:`\ln L(k)` against :math:`\ln (1/k)`, for :math:`k` from 1 to
        ``higuchi_kmax``. :math:`L(k)` is the mean normalised length of the curves through every
        :math:`k`-th sample.
    ``hurst_exponent``
        :math:`\ln (R / \sigma(x)) / \ln n`, where :math:`R` is the range of the running sum of the
        samples less their mean.
    ``n_peaks``, ``peak_prominence``, ``peak_width``, ``peak_height``
        The number of local maxima, and their mean prominence, width at half of it, and value.

    References
    ----------
    .. [1] %(gallou_2021)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> events = patient.true_events
    >>> table = hfo.EventFeatures().transform(events)
    >>> table.shape == (len(events), 24)
    True
    >>> bool(table["mean_frequency"].between(80, 500).all())
    True
    """

    # The features inside a model of release 0.1 are loaded without this attribute.
    higuchi_kmax = _HIGUCHI_KMAX

    def __init__(
        self, band: tuple[float, float] = (80.0, 500.0), *, higuchi_kmax: int = _HIGUCHI_KMAX
    ) -> None:
        self.band = band
        self.higuchi_kmax = higuchi_kmax

    def _check_parameters(self) -> None:
        check_band("band", self.band, lowest=_LOWEST_EDGE)
        check_number("higuchi_kmax", self.higuchi_kmax, at_least=2, whole=True)

    def _columns(self) -> list[str]:
        return list(EVENT_FEATURES)

    def _table(self, events: HFOEvents) -> pd.DataFrame:
        low, high = self.band
        out = np.empty((len(events), len(EVENT_FEATURES)))
        for windows in event_windows(events, MARGIN):
            if windows.ceiling <= low:
                raise HFOError(
                    f"The signal ends at {windows.ceiling:g} Hz, below band={self.band}."
                )
            filtered = band_pass_each(
                windows.samples, windows.edges, windows.sfreq, low, min(high, windows.ceiling)
            )
            margin = round(MARGIN * windows.sfreq)
            out[windows.rows] = describe_each(
                filtered, windows.edges, margin, windows.sfreq, self.higuchi_kmax
            )
        return pd.DataFrame(out, columns=self._columns())
