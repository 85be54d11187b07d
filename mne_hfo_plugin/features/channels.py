"""The features of each channel."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..clinical.rates import eligible_channels, intervals_of
from ..core.checks import check_number, check_option
from ..core.errors import HFOError, ParameterError, warn
from ..core.events import HFOEvents
from ..core.events.kinds import BANDS, COUNTED, FAST_RIPPLE, HFO, RIPPLE
from ..core.events.table import with_fast_ripple_columns
from ..dsp.compiled import FloatArray
from ..dsp.descriptors import band_pass_each, sd_and_energy
from .events import Features
from .windows import event_windows

_BANDS = {HFO: (80.0, 500.0), **BANDS}
_MARGIN = 0.1  # s for the filters
_MEASURES = {
    "rate": ("rate", _BANDS, "events a minute"),
    "relative_rate": ("rate", _BANDS, "the rate over the segment's highest"),
    "duration_share": ("duration", _BANDS, "the channel's share of the segment's summed duration"),
    "mean_duration": ("duration", (RIPPLE, FAST_RIPPLE), "s"),
    "duration_sd": ("duration", (HFO,), "sample standard deviation, s; 0 under two events"),
    "amplitude_sd": ("amplitude", _BANDS, "mean of each band-passed event's SD, V"),
    "mean_energy": ("power", (RIPPLE, FAST_RIPPLE), "mean of each band-passed event's energy, V²s"),
}
#: Each feature's category and definition. Saved models hold a copy.
CHANNEL_FEATURES = {
    f"{kind}_{measure}": (category, text)
    for measure, (category, kinds, text) in _MEASURES.items()
    for kind in kinds
}
CATEGORIES = ("rate", "duration", "amplitude", "power")
_FROM_SIGNAL = ("amplitude", "power")
#: The features that are measured within each fast ripple's own bounds.
_FAST_RIPPLE_MEASURES = tuple(
    name
    for name, (category, _) in CHANNEL_FEATURES.items()
    if name.startswith(FAST_RIPPLE) and category != "rate"
)


class ChannelFeatures(Features):
    """The 17 features of Lai et al. (2020), indexed by recording, segment's start and channel.

    They are zero without events, and NaN for a band that was not analysed. An FRandR counts in
    both bands, and its fast ripple is measured within ``fast_ripple_onset`` and
    ``fast_ripple_duration``. Without those, the measures of fast ripples are NaN, with a warning.
    Channels that were not analysed, or have an excluded contact, have no row.

    Parameters
    ----------
    categories : list of str
        Which of ``rate``, ``duration``, ``amplitude`` and ``power``. The last two need the signal,
        and are NaN, with a warning, without it.
    segment : float
        The seconds in a segment. A last piece under a quarter of that joins the one before.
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
        return _named(self.categories)

    def _table(self, events: HFOEvents) -> pd.DataFrame:
        rows = self._measured(events, _band_rows(events))
        keep = eligible_channels(events)
        by_recording = rows.groupby("recording").indices
        parts = {}
        for name, coverage in events.coverage.items():
            if not coverage.timed:
                raise HFOError(f"Recording {name!r} has no rates. Read its events with seconds=.")
            edges, seconds = intervals_of(coverage, self.segment)
            index = pd.MultiIndex.from_product(
                [edges[:-1], list(coverage.spans)], names=["start", "channel"]
            )
            minutes = pd.Series(seconds.ravel() / 60, index)
            minutes = minutes[(minutes > 0) & index.isin(keep, "channel")]
            own = rows.iloc[by_recording.get(name, [])]
            segments = np.searchsorted(edges[1:-1], own["event_onset"], side="right")
            own = own.assign(start=edges[segments])
            kinds = [_of_kind(own, minutes, kind) for kind in _BANDS if coverage.covers(kind)]
            parts[name] = pd.concat([minutes.to_frame()[[]], *kinds], axis=1)
        table = pd.concat(parts, names=["recording"]).reindex(columns=self._columns())
        if rows.loc[rows["band"] == HFO, "sd"].isna().any():
            table[table.columns.intersection(_named(_FROM_SIGNAL))] = np.nan
        if rows["duration"].isna().any() and set(table) & set(_FAST_RIPPLE_MEASURES):
            warn(
                "Some FRandR events lack fast_ripple_onset and fast_ripple_duration, so the "
                "features of their fast ripples' duration, amplitude and power are NaN. "
                "Detect again, or give marks those columns."
            )
        return table

    def _measured(self, events: HFOEvents, rows: pd.DataFrame) -> pd.DataFrame:
        """Add each row's ``sd`` and ``energy`` in its band; NaN if they are not needed or known."""
        values = np.full((len(rows), 2), np.nan)
        if set(_FROM_SIGNAL) & set(self.categories):
            try:
                values = _sd_and_energy(events, rows)
            except HFOError as error:
                warn(f"The features of amplitude and power are NaN. {error}")
        return rows.assign(sd=values[:, 0], energy=values[:, 1])


def _named(categories: Sequence[str]) -> list[str]:
    return [name for name, (category, _) in CHANNEL_FEATURES.items() if category in categories]


def _band_rows(events: HFOEvents) -> pd.DataFrame:
    """Return a row for each event in each ``band`` that counts it, with its bounds in that band."""
    table = with_fast_ripple_columns(events.to_data_frame())
    parts = []
    for band in _BANDS:
        rows = table[table["kind"].isin(COUNTED[band])]
        prefix = "fast_ripple_" if band == FAST_RIPPLE else ""
        onset = rows[f"{prefix}onset"]
        parts.append(
            rows[["recording", "channel"]].assign(
                band=band,
                event_onset=rows["onset"],
                onset=onset,
                duration=rows[f"{prefix}duration"].where(onset.notna()),
            )
        )
    return pd.concat(parts, ignore_index=True)


def _sd_and_energy(events: HFOEvents, rows: pd.DataFrame) -> FloatArray:
    """Return the two measures of each of `_band_rows`, from one pass through the signal."""
    out = np.full((len(rows), 2), np.nan)
    bands = rows["band"].to_numpy()
    for part in event_windows(events, _MARGIN, table=rows.dropna(subset="duration")):
        lengths = np.diff(part.edges)
        margin = round(_MARGIN * part.sfreq)
        for band, (low, high) in _BANDS.items():
            chosen = bands[part.rows] == band
            if low < part.ceiling and chosen.any():
                samples = part.samples[np.repeat(chosen, lengths)]
                edges = np.r_[0, np.cumsum(lengths[chosen])]
                filtered = band_pass_each(samples, edges, part.sfreq, low, min(high, part.ceiling))
                out[part.rows[chosen]] = sd_and_energy(filtered, edges, margin, part.sfreq)
    return out


def _of_kind(rows: pd.DataFrame, minutes: pd.Series, kind: str) -> pd.DataFrame:
    table = (
        rows[rows["band"] == kind]
        .groupby(["start", "channel"])
        .agg(
            rate=("duration", "size"),
            measured=("duration", "count"),
            total=("duration", "sum"),
            mean_duration=("duration", "mean"),
            duration_sd=("duration", "std"),
            amplitude_sd=("sd", "mean"),
            mean_energy=("energy", "mean"),
        )
    )
    table = table.reindex(minutes.index).astype(float).fillna(0)
    unknown = table["measured"] < table["rate"]
    table["rate"] /= minutes
    table["relative_rate"] = table["rate"] / table["rate"].groupby("start").transform("max")
    table["duration_share"] = table["total"] / table["total"].groupby("start").transform("sum")
    table = table.fillna(0)
    table.loc[unknown, ["mean_duration", "amplitude_sd", "mean_energy"]] = np.nan
    # One unknown duration leaves the segment's sum unknown, and so every share of it but 0.
    unknown_sum = unknown.groupby("start").transform("any")
    table.loc[unknown_sum & (table["rate"] > 0), "duration_share"] = np.nan
    return table.add_prefix(f"{kind}_")
