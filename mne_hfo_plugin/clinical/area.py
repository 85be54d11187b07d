"""The HFO area: the channels whose rate stands out."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import check_number, check_option
from ..core.choices import AREA_RULES
from ..core.counting import cross_of
from ..core.estimators import StatelessEstimator, each_sample
from ..core.events import HFOEvents
from ..core.kinds import CROSS, HFO, RATE_KINDS, SPIKE
from ..core.labels import ChannelList
from ..core.layout import layout_of_events
from .rates import check_events, interval_counts, interval_rates
from .rules import apply_rule

_RESAMPLED = 5  # intervals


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
    """

    channels: list[str]
    scores: pd.Series
    threshold: float


class HFOArea(StatelessEstimator):
    """Find the channels with outstanding HFO rates in each patient.

    Channels with an excluded contact, and those not analysed, take no part. With no events the
    area is empty. If the kind's band was not analysed, or it needs spikes and the detector does not
    look for them, there is no area, and that is an error.

    Parameters
    ----------
    kind : {"frandr", "ripple", "fast_ripple", "hfo", "spike", "spike_ripple", "cross"}
        The rate to use, as in `HFOEvents.rates`.
    rule : {"percentile", "vote", "kittler", "tukey"}
        ``percentile`` (Fedele et al. 2017): a mean rate over intervals above Hazen's percentile of
        all channels, or the top channel if none is. ``vote``: the share of intervals in which a
        channel reaches that interval's percentile, if it reaches the percentile of those shares.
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
        return each_sample(lambda events: self.explain(events).channels, X)

    def fit_predict(self, X: Any, y: Any = None) -> Any:
        """Return the areas, as `predict` does."""
        return self.fit(X, y).predict(X)

    def explain(self, events: HFOEvents) -> Area:
        """Return one patient's area with each channel's score and the threshold."""
        area = self.from_rates(interval_rates(self.counted(events), self.kind))
        return replace(area, channels=ChannelList(area.channels, layout_of_events(events)))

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
        """Say how firmly each channel is in or out of one patient's area, by the bootstrap.

        With five intervals or more, intervals are resampled. With fewer, each count is drawn from a
        Poisson distribution, which knows nothing of changes from night to night and so is too sure.

        Returns
        -------
        DataFrame
            For each channel: its ``score`` with the 95% interval ``low`` to ``high``, whether it is
            ``in_area``, and the ``probability``: the share of resamples in which it is.
        """
        events = self.counted(events)
        table = interval_rates(events, self.kind)
        area, rates = self.from_rates(table), table.to_numpy()
        minutes = interval_counts(events, self.kind)[1].loc[table.index].to_numpy() / 60
        minutes = np.where(np.isnan(rates), np.nan, minutes)
        # A cross rate is no count: its spikes and its HFOs are drawn apart.
        counts = [
            interval_counts(events, kind)[0].loc[table.index].to_numpy() * ~np.isnan(rates)
            for kind in ((SPIKE, HFO) if self.kind == CROSS else (self.kind,))
        ]
        rng, n = np.random.default_rng(self.random_state), len(rates)
        scores, chosen = np.empty((2, self.n_bootstrap, rates.shape[1]))
        for i in range(self.n_bootstrap):
            if n >= _RESAMPLED:
                again = rates[rng.integers(n, size=n)]
            else:
                drawn = rng.poisson(counts)
                again = (cross_of(*drawn) if self.kind == CROSS else drawn[0]) / minutes
            scores[i], _, chosen[i] = apply_rule(again, self.rule, self.percentile, 8, rng)
        low, high = pd.DataFrame(scores).quantile([0.025, 0.975]).to_numpy()
        return area.scores.to_frame("score").assign(
            low=low,
            high=high,
            in_area=area.scores.index.isin(area.channels),
            probability=np.where(area.scores.isna(), np.nan, chosen.mean(axis=0)),
        )
