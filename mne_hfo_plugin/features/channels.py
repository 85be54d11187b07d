"""The features of each channel."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..clinical.rates import eligible_channels, intervals_of
from ..core.checks import check_number, check_option
from ..core.docs import fill_doc
from ..core.errors import HFOError, ParameterError, warn
from ..core.events import HFOEvents
from ..core.events.coverage import Coverage
from ..core.events.kinds import BANDS, COUNTED, FAST_RIPPLE, HFO, RIPPLE
from ..core.events.table import with_fast_ripple_columns
from ..core.units import SECONDS_PER_MINUTE
from ..dsp.array_types import FloatArray
from ..dsp.descriptors import band_pass_each, sd_and_energy
from .events import Features
from .windows import event_windows

#: Hz. The band in which each kind of event is measured.
_BANDS = {HFO: (80.0, 500.0), **BANDS}
#: The seconds read on each side of an event, in which the filter settles.
_MARGIN = 0.1


class _Measure(NamedTuple):
    """Something that is measured of a channel. It gives one feature for each of its bands."""

    category: str
    bands: Collection[str]
    definition: str


_MEASURES = {
    "rate": _Measure("rate", _BANDS, "events a minute"),
    "relative_rate": _Measure("rate", _BANDS, "the rate over the segment's highest"),
    "duration_share": _Measure(
        "duration", _BANDS, "the channel's share of the segment's summed duration"
    ),
    "mean_duration": _Measure("duration", (RIPPLE, FAST_RIPPLE), "s"),
    "duration_sd": _Measure("duration", (HFO,), "sample standard deviation, s; 0 under two events"),
    "amplitude_sd": _Measure("amplitude", _BANDS, "mean of each band-passed event's SD, V"),
    "mean_energy": _Measure(
        "power", (RIPPLE, FAST_RIPPLE), "mean of each band-passed event's energy, V²s"
    ),
}
#: Each feature's category and definition. Saved models hold a copy, and are refused if it differs.
CHANNEL_FEATURES = {
    f"{band}_{name}": (measure.category, measure.definition)
    for name, measure in _MEASURES.items()
    for band in measure.bands
}
CATEGORIES = ("rate", "duration", "amplitude", "power")
#: The categories that cannot be computed from the table of events alone.
_NEED_SIGNAL = ("amplitude", "power")
#: The features that are measured within each fast ripple's own bounds.
_FAST_RIPPLE_MEASURES = tuple(
    name
    for name, (category, _) in CHANNEL_FEATURES.items()
    if name.startswith(FAST_RIPPLE) and category != "rate"
)


@fill_doc
class ChannelFeatures(Features):
    r"""The 17 features of each channel in each segment of time, after Lai et al. (2020).

    Each table is indexed by recording, segment's start and channel. Features are zero without
    events, and NaN for a band that was not analysed. An FRandR counts in both bands, and its fast
    ripple is measured within ``fast_ripple_onset`` and ``fast_ripple_duration``. Without those, the
    measures of fast ripples are NaN, with a warning. Channels that were not analysed, or have an
    excluded contact, have no row.

    Parameters
    ----------
    categories : list of str
        Which of ``rate``, ``duration``, ``amplitude`` and ``power``. The last two need the signal,
        and are NaN, with a warning, without it.
    segment : float
        The seconds in a segment. A last piece under a quarter of that joins the one before.

    See Also
    --------
    SOZClassifier : Learn the seizure onset zone from these features.
    EventFeatures : The features of each event.

    Notes
    -----
    The features are those of Table 1 in Lai et al. [1]_.

    In one segment and band, channel :math:`c` has :math:`N_c` events in :math:`T_c` analysed
    minutes. Event :math:`e` lasts :math:`d_e` seconds, and has the band-passed samples
    :math:`x_{e,i}` at the rate :math:`f_s`. Its sample standard deviation is :math:`s_e`.

    .. math::

        \text{rate} &= r_c = N_c / T_c \\
        \text{relative rate} &= r_c / \max_k r_k \\
        \text{duration share} &= \sum_{e \in c} d_e \Big/ \sum_k \sum_{e \in k} d_e \\
        \text{mean duration} &= \frac{1}{N_c} \sum_{e \in c} d_e \\
        \text{amplitude SD} &= \frac{1}{N_c} \sum_{e \in c} s_e \\
        \text{mean energy} &= \frac{1}{N_c} \sum_{e \in c} \frac{1}{f_s} \sum_i x_{e,i}^2

    The mean duration and the mean energy are given for ripples and for fast ripples. The other four
    are given for those and for all HFOs (80-500 Hz). The 17th feature is the sample standard
    deviation of the durations of all HFOs.

    References
    ----------
    .. [1] %(lai_2020)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> table = hfo.ChannelFeatures().transform(patient.true_events)
    >>> table.shape
    (4, 17)
    >>> recording, start, channel = table["hfo_rate"].idxmax()
    >>> channel
    'HL2'
    """

    def __init__(self, categories: Sequence[str] = CATEGORIES, *, segment: float = 600.0) -> None:
        self.categories = categories
        self.segment = segment

    def _check_parameters(self) -> None:
        if not (isinstance(self.categories, list | tuple) and self.categories):
            raise ParameterError(
                f"categories must be a list, such as ['rate']; got {self.categories!r}."
            )
        for category in self.categories:
            check_option("Each of categories", category, CATEGORIES)
        check_number("segment", self.segment, at_least=1)

    def _columns(self) -> list[str]:
        return _features_of(self.categories)

    def _table(self, events: HFOEvents) -> pd.DataFrame:
        rows = self._with_signal_measures(events, _band_rows(events))
        channels = eligible_channels(events)
        positions_by_recording = rows.groupby("recording").indices
        tables = {}
        for name, coverage in events.coverage.items():
            if not coverage.timed:
                raise HFOError(f"Recording {name!r} has no rates. Read its events with seconds=.")
            own_rows = rows.iloc[positions_by_recording.get(name, [])]
            tables[name] = self._recording_table(own_rows, coverage, channels)
        table = pd.concat(tables, names=["recording"]).reindex(columns=self._columns())

        lacks_signal = rows.loc[rows["band"] == HFO, "sd"].isna().any()
        if lacks_signal:
            table[table.columns.intersection(_features_of(_NEED_SIGNAL))] = np.nan
        lacks_fast_ripple_bounds = rows["duration"].isna().any()
        if lacks_fast_ripple_bounds and table.columns.isin(_FAST_RIPPLE_MEASURES).any():
            warn(
                "Some FRandR events lack fast_ripple_onset and fast_ripple_duration, so the "
                "features of their fast ripples' duration, amplitude and power are NaN. "
                "Detect again, or give marks those columns."
            )
        return table

    def _recording_table(
        self, rows: pd.DataFrame, coverage: Coverage, channels: Collection[str]
    ) -> pd.DataFrame:
        """Return one recording's features, for each segment and channel that was analysed."""
        edges, seconds = intervals_of(coverage, self.segment)
        index = pd.MultiIndex.from_product(
            [edges[:-1], list(coverage.spans)], names=["start", "channel"]
        )
        minutes = pd.Series(seconds.ravel() / SECONDS_PER_MINUTE, index)
        minutes = minutes[(minutes > 0) & index.isin(channels, level="channel")]

        segment_numbers = np.searchsorted(edges[1:-1], rows["event_onset"], side="right")
        rows = rows.assign(start=edges[segment_numbers])
        # The empty table keeps the rows even if no band was analysed.
        tables = [pd.DataFrame(index=minutes.index)]
        tables += [_band_features(rows, minutes, band) for band in _BANDS if coverage.covers(band)]
        return pd.concat(tables, axis=1)

    def _with_signal_measures(self, events: HFOEvents, rows: pd.DataFrame) -> pd.DataFrame:
        """Add each row's ``sd`` and ``energy`` in its band; NaN if they are not needed or known."""
        values = np.full((len(rows), 2), np.nan)
        if any(category in _NEED_SIGNAL for category in self.categories):
            try:
                values = _sd_and_energy(events, rows)
            except HFOError as error:
                warn(f"The features of amplitude and power are NaN. {error}")
        return rows.assign(sd=values[:, 0], energy=values[:, 1])


def _features_of(categories: Sequence[str]) -> list[str]:
    return [name for name, (category, _) in CHANNEL_FEATURES.items() if category in categories]


def _band_rows(events: HFOEvents) -> pd.DataFrame:
    """Return a row for each event in each ``band`` that counts it.

    ``onset`` and ``duration`` are the event's bounds in that band, or NaN if they are unknown.
    ``event_onset`` is that of the whole event, which puts all its rows in one segment.
    """
    table = with_fast_ripple_columns(events.to_data_frame())
    parts = []
    for band in _BANDS:
        counted = table[table["kind"].isin(COUNTED[band])]
        prefix = "fast_ripple_" if band == FAST_RIPPLE else ""
        onset = counted[f"{prefix}onset"]
        duration = counted[f"{prefix}duration"].where(onset.notna())
        part = counted[["recording", "channel"]].assign(
            band=band, event_onset=counted["onset"], onset=onset, duration=duration
        )
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


def _sd_and_energy(events: HFOEvents, rows: pd.DataFrame) -> FloatArray:
    """Return the SD and the energy of each of `_band_rows`, from one pass through the signal."""
    out = np.full((len(rows), 2), np.nan)
    band_of_row = rows["band"].to_numpy()
    for windows in event_windows(events, _MARGIN, table=rows.dropna(subset="duration")):
        lengths = np.diff(windows.edges)
        margin = round(_MARGIN * windows.sfreq)
        for band, (low, high) in _BANDS.items():
            in_band = band_of_row[windows.rows] == band
            if low >= windows.ceiling or not in_band.any():
                continue
            samples = windows.samples[np.repeat(in_band, lengths)]
            edges = np.append(0, np.cumsum(lengths[in_band]))
            filtered = band_pass_each(
                samples, edges, windows.sfreq, low, min(high, windows.ceiling)
            )
            out[windows.rows[in_band]] = sd_and_energy(filtered, edges, margin, windows.sfreq)
    return out


def _band_features(rows: pd.DataFrame, minutes: pd.Series, band: str) -> pd.DataFrame:
    """Return every measure of one band, for each segment and channel in the index of `minutes`."""
    groups = rows[rows["band"] == band].groupby(["start", "channel"])
    table = groups.agg(
        n_events=("duration", "size"),
        n_with_bounds=("duration", "count"),
        total_duration=("duration", "sum"),
        mean_duration=("duration", "mean"),
        duration_sd=("duration", "std"),
        amplitude_sd=("sd", "mean"),
        mean_energy=("energy", "mean"),
    )
    table = table.reindex(minutes.index).astype(float)
    table = table.fillna(0)  # channels without events

    table["rate"] = table["n_events"] / minutes
    by_segment = table.groupby("start")
    highest_rate = by_segment["rate"].transform("max")
    summed_duration = by_segment["total_duration"].transform("sum")
    table["relative_rate"] = table["rate"] / highest_rate
    table["duration_share"] = table["total_duration"] / summed_duration
    table = table.fillna(0)  # segments without events

    lacks_bounds = table["n_with_bounds"] < table["n_events"]
    table.loc[lacks_bounds, ["mean_duration", "amplitude_sd", "mean_energy"]] = np.nan
    # One unknown duration makes the segment's sum unknown. Only a channel without events still
    # has a known share of it, which is zero.
    sum_is_unknown = lacks_bounds.groupby("start").transform("any")
    table.loc[sum_is_unknown & (table["n_events"] > 0), "duration_share"] = np.nan
    return table.add_prefix(f"{band}_")
