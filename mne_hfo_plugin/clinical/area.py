"""The HFO area: the channels whose rate stands out."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.channels.labels import ChannelList
from ..core.checks import check_number, check_option
from ..core.choices import AREA_RULES
from ..core.estimators import StatelessEstimator, each_sample
from ..core.events import HFOEvents
from ..core.events.counting import cross_of
from ..core.events.kinds import CROSS, RATE_KINDS
from ..core.layout import layout_of_events
from .confidence import ENOUGH_INTERVALS, score_limits
from .focality import FOCAL_LEVEL, equal_rates_p
from .rates import check_events, component_counts, interval_rates
from .rules import apply_rule

#: Kittler's resamples within each resample of `uncertainty`, whose own number averages them.
_INNER_RESAMPLES = 8


@dataclass(frozen=True)
class Area:
    """An HFO area, with what it was drawn from.

    Attributes
    ----------
    channels : list of str
        The area, highest score first.
    scores : Series
        The value that the rule gives each channel; NaN if it was not analysed.
    threshold : float
        The rule's cut on the scores; NaN if there are no events.
    focal_p : float
        The chance that equal rates on all channels make one stand out as far as the top one does,
        by a multinomial test on the analysed times. NaN from `HFOArea.from_rates`: it needs counts.
    """

    channels: list[str]
    scores: pd.Series
    threshold: float
    focal_p: float = np.nan

    @property
    def focal(self) -> bool | None:
        """Whether any channel stands out (`focal_p` < 0.01); None if that is unknown."""
        return None if np.isnan(self.focal_p) else self.focal_p < FOCAL_LEVEL


class HFOArea(StatelessEstimator):
    """Find the channels with outstanding HFO rates in each patient.

    Channels with an excluded contact, and those not analysed, take no part. With no events the
    area is empty. If the kind's band was not analysed, or it needs spikes and the detector does not
    look for them, there is no area, and that is an error. A rule names channels even when none
    stands out: see ``explain(events).focal``.

    Parameters
    ----------
    kind : {"frandr", "ripple", "fast_ripple", "hfo", "spike", "spike_ripple", "cross"}
        The rate to use, as in `HFOEvents.rates`.
    rule : {"percentile", "vote", "kittler", "tukey"}
        ``percentile`` (Fedele et al. 2017): a mean rate over intervals above Hazen's percentile of
        all channels, or the top channel if none is. ``vote``: the share of intervals in which a
        channel reaches the percentile of that interval's non-zero rates, if it reaches the
        percentile of those shares. Neither takes a channel with under a tenth of the top score.
        ``kittler`` and ``tukey`` (Farahmand et al. 2019): a median rate above the bootstrapped
        minimum-error threshold, or above Q3 + 1.5 IQR.
    percentile : float
        The percentile of the first two rules.
    query : str or None
        Count only the events that match, as in `HFOEvents.query`: ``"label == 'pathological'"``.
        It selects among HFOs, and every spike still counts.
    n_bootstrap : int
        The resamples of ``kittler`` and of `uncertainty`.
    random_state : int or None
        Their seed.
    """

    def __init__(
        self,
        kind: str = "frandr",
        rule: str = "percentile",
        *,
        percentile: float = 95.0,
        query: str | None = None,
        n_bootstrap: int = 1000,
        random_state: int | None = 0,
    ) -> None:
        self.kind = kind
        self.rule = rule
        self.percentile = percentile
        self.query = query
        self.n_bootstrap = n_bootstrap
        self.random_state = random_state

    def _check_parameters(self) -> None:
        check_option("kind", self.kind, RATE_KINDS)
        check_option("rule", self.rule, AREA_RULES)
        check_number("percentile", self.percentile, at_least=0, at_most=100)
        check_number("n_bootstrap", self.n_bootstrap, at_least=1, whole=True)

    def predict(self, X: Any) -> Any:
        """Return the names of the area's channels, highest rate first.

        Parameters
        ----------
        X : HFOEvents, or a list with one for each patient
            A detector's output.

        Returns
        -------
        list of str, or a list with one for each patient
        """
        return each_sample(self._channels, X)

    def _channels(self, events: HFOEvents) -> list[str]:
        area = self.from_rates(interval_rates(self.counted(events), self.kind))
        return ChannelList(area.channels, layout_of_events(events))

    def fit_predict(self, X: Any, y: Any = None) -> Any:
        """Return the areas, as `predict` does."""
        return self.fit(X, y).predict(X)

    def explain(self, events: HFOEvents) -> Area:
        """Return one patient's area with the scores, the threshold, and whether it is focal."""
        counted = self.counted(events)
        area = self.from_rates(interval_rates(counted, self.kind))
        return replace(
            area,
            channels=ChannelList(area.channels, layout_of_events(events)),
            focal_p=equal_rates_p(*component_counts(counted, self.kind)),
        )

    def counted(self, events: HFOEvents) -> HFOEvents:
        """Return the events that `query` keeps."""
        self._check_parameters()
        return (
            check_events(events) if self.query is None else check_events(events).query(self.query)
        )

    def from_rates(self, rates: pd.DataFrame) -> Area:
        """Return the area of a table as `interval_rates` gives it."""
        rng = np.random.default_rng(self.random_state)
        values, threshold, chosen = apply_rule(
            rates.to_numpy(), self.rule, self.percentile, self.n_bootstrap, rng
        )
        scores = pd.Series(values, rates.columns, float)
        ranked = scores[chosen].sort_index().sort_values(ascending=False, kind="stable")
        return Area(ranked.index.tolist(), scores, threshold)

    def uncertainty(self, events: HFOEvents) -> pd.DataFrame:
        """Say how firmly each channel is in or out of one patient's area.

        With five intervals or more, intervals are resampled. With fewer, each count is drawn from a
        Poisson distribution, which knows nothing of changes from night to night and so is too sure.

        The interval of a rate is that of Poisson counts, widened to the spread between intervals.
        That of a share of votes is exact. Both keep their width when every interval is alike.

        Returns
        -------
        DataFrame
            For each channel: its ``score`` with the 95% interval ``low`` to ``high``, whether it is
            ``in_area``, and the ``probability``: the share of resamples in which it is.
        """
        events = self.counted(events)
        table = interval_rates(events, self.kind)
        area = self.from_rates(table)
        rates = table.to_numpy()
        parts, seconds = component_counts(events, self.kind)
        minutes = np.where(np.isnan(rates), np.nan, seconds.loc[table.index] / 60)
        counts = [part.loc[table.index].to_numpy() * ~np.isnan(rates) for part in parts]
        rng = np.random.default_rng(self.random_state)
        chosen = np.empty((self.n_bootstrap, rates.shape[1]))
        for i in range(self.n_bootstrap):
            if len(rates) >= ENOUGH_INTERVALS:
                again = rates[rng.integers(len(rates), size=len(rates))]
            else:
                drawn = rng.poisson(counts)
                again = (cross_of(*drawn) if self.kind == CROSS else drawn[0]) / minutes
            _, _, chosen[i] = apply_rule(again, self.rule, self.percentile, _INNER_RESAMPLES, rng)
        low, high = score_limits(self.rule, area.scores.to_numpy(), counts, minutes)
        return area.scores.to_frame("score").assign(
            low=low,
            high=high,
            in_area=area.scores.index.isin(area.channels),
            probability=np.where(area.scores.isna(), np.nan, chosen.mean(axis=0)),
        )
