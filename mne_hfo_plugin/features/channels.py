"""The features of each channel."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..clinical.rates import eligible_channels, intervals_of
from ..core.checks import check_number, check_option
from ..core.errors import HFOError, ParameterError, warn
from ..core.events import HFOEvents
from ..core.kinds import BANDS, COUNTED, FAST_RIPPLE, HFO, RIPPLE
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


class ChannelFeatures(Features):
    """The 17 features of Lai et al. (2020), indexed by recording, segment's start and channel.

    They are zero without events, and NaN for a band that was not analysed. An FRandR counts in
    both bands. Channels that were not analysed, or have an excluded contact, have no row.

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

    def _table(self, events: HFOEvents) -> pd.DataFrame:
        rows, keep, parts = (
            events.to_data_frame()[["recording", "channel", "kind", "onset", "duration"]],
            eligible_channels(events),
            {},
        )
        rows = rows.join(self._measures(events))
        by_recording = rows.groupby("recording").indices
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
            own = own.assign(start=edges[np.searchsorted(edges[1:-1], own["onset"], side="right")])
            kinds = [_of_kind(own, minutes, kind) for kind in _BANDS if coverage.covers(kind)]
            parts[name] = pd.concat([minutes.to_frame()[[]], *kinds], axis=1)
        names = [
            name for name, (category, _) in CHANNEL_FEATURES.items() if category in self.categories
        ]
        table = pd.concat(parts, names=["recording"]).reindex(columns=names)
        if rows[f"{HFO}_sd"].isna().any():
            table[[name for name in names if CHANNEL_FEATURES[name][0] in CATEGORIES[2:]]] = np.nan
        return table

    def _measures(self, events: HFOEvents) -> pd.DataFrame:
        out = np.full((len(events), len(_BANDS), 2), np.nan)
        try:
            for part in (
                event_windows(events, _MARGIN) if set(CATEGORIES[2:]) & set(self.categories) else ()
            ):
                for i, (low, high) in enumerate(_BANDS.values()):
                    if low < part.ceiling:
                        band = band_pass_each(
                            part.samples, part.edges, part.sfreq, low, min(high, part.ceiling)
                        )
                        out[part.rows, i] = sd_and_energy(
                            band, part.edges, round(_MARGIN * part.sfreq), part.sfreq
                        )
        except HFOError as error:
            warn(f"The features of amplitude and power are NaN. {error}")
        columns = [f"{kind}_{measure}" for kind in _BANDS for measure in ("sd", "energy")]
        return pd.DataFrame(out.reshape(-1, len(columns)), columns=columns)


def _of_kind(rows: pd.DataFrame, minutes: pd.Series, kind: str) -> pd.DataFrame:
    table = (
        rows[rows["kind"].isin(COUNTED[kind])]
        .groupby(["start", "channel"])
        .agg(
            rate=("duration", "size"),
            total=("duration", "sum"),
            mean_duration=("duration", "mean"),
            duration_sd=("duration", "std"),
            amplitude_sd=(f"{kind}_sd", "mean"),
            mean_energy=(f"{kind}_energy", "mean"),
        )
    )
    table = table.reindex(minutes.index).astype(float).fillna(0)
    table["rate"] /= minutes
    table["relative_rate"] = table["rate"] / table["rate"].groupby("start").transform("max")
    table["duration_share"] = table["total"] / table["total"].groupby("start").transform("sum")
    return table.fillna(0).add_prefix(f"{kind}_")
