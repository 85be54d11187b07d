"""The HFO area: the channels whose rate stands out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import check_number, check_option
from ..core.choices import AREA_RULES
from ..core.estimators import StatelessEstimator, each_sample
from ..core.events import HFOEvents
from ..core.kinds import COUNTED
from .rates import interval_rates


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
    area is empty. If the kind's band was not analysed, there is no area, and that is an error.

    Parameters
    ----------
    kind : {"frandr", "ripple", "fast_ripple", "hfo"}
        The rate to use, as in `HFOEvents.rates`.
    rule : {"percentile"}
        ``percentile`` (Fedele et al. 2017) takes the channels whose mean rate over the intervals
        is above Hazen's percentile of all channels, or the top channel if none is.
    percentile : float
        The percentile of that rule.
    """

    def __init__(
        self, kind: str = "frandr", rule: str = "percentile", *, percentile: float = 95.0
    ) -> None:
        self.kind = kind
        self.rule = rule
        self.percentile = percentile

    def _check_parameters(self) -> None:
        check_option("kind", self.kind, COUNTED)
        check_option("rule", self.rule, AREA_RULES)
        check_number("percentile", self.percentile, at_least=0, at_most=100)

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
        self._check_parameters()
        scores = interval_rates(events, self.kind).mean()
        if not (scores > 0).any():
            return Area([], scores, np.nan)
        threshold = float(np.percentile(scores.dropna(), self.percentile, method="hazen"))
        chosen = scores > threshold if scores.max() > threshold else scores == scores.max()
        ranked = scores[chosen].sort_index().sort_values(ascending=False, kind="stable")
        return Area(ranked.index.tolist(), scores, threshold)
