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
from ..core.events.kinds import RATE_KINDS
from ..core.layout import layout_of_events
from ..dsp.compiled import FloatArray
from .confidence import ENOUGH_INTERVALS, score_limits
from .focality import FOCAL_LEVEL, equal_rates_p
from .rates import SECONDS_PER_MINUTE, check_events, combined, component_counts, interval_rates
from .rules import apply_rule

#: Kittler's rule resamples too. Inside `uncertainty` it needs few resamples of its own, because
#: the many outer resamples average out their noise.
_INNER_RESAMPLES = 8


@dataclass(frozen=True)
class Area:
    """An HFO area, with the scores and the threshold that it was drawn from.

    Attributes
    ----------
    channels : list of str
        The channels of the area, with the highest score first.
    scores : Series
        The value that the rule gives each channel; NaN if the channel was not analysed.
    threshold : float
        The rule's threshold on the scores; NaN if there are no events.
    focal_p : float
        The chance that equal rates on all channels make one stand out as far as the top one does,
        by a multinomial test on the analysed times. The test needs counts, so this is NaN in an
        area from `HFOArea.from_rates`.
    """

    channels: list[str]
    scores: pd.Series
    threshold: float
    focal_p: float = np.nan

    @property
    def focal(self) -> bool | None:
        """Whether any channel stands out (``focal_p`` < 0.01); None if that is unknown."""
        return None if np.isnan(self.focal_p) else self.focal_p < FOCAL_LEVEL


class HFOArea(StatelessEstimator):
    r"""Find the channels with outstanding HFO rates in each patient.

    Channels with an excluded contact, and those that were not analysed, take no part. With no
    events the area is empty. It is an error to ask for a kind whose band was not analysed, or for
    one that needs spikes if the detector does not look for them.

    A rule names channels even when none stands out. ``explain(events).focal`` says whether one
    does.

    Parameters
    ----------
    kind : {"frandr", "ripple", "fast_ripple", "hfo", "spike", "spike_ripple", "cross"}
        The rate to use, as in `HFOEvents.rates`.
    rule : {"percentile", "vote", "kittler", "tukey"}
        How the area is drawn from the rates. The Notes define each rule.
    percentile : float
        The percentile of the rules ``percentile`` and ``vote``.
    query : str or None
        Count only the events that match, as in `HFOEvents.query`: ``"label == 'pathological'"``.
        It selects among HFOs, and every spike still counts.
    n_bootstrap : int
        The number of resamples of the rule ``kittler`` and of `uncertainty`.
    random_state : int or None
        The seed of those resamples.

    See Also
    --------
    resection_ratio : The share of an area that was resected.
    soz_overlap : How an area lies against the seizure onset zone.
    mne_hfo_plugin.clinical.interval_rates : The rates that an area is drawn from.

    Notes
    -----
    Let :math:`r_{ic}` be the rate of channel :math:`c` in interval :math:`i`. A recording of up to
    15 min is one interval, and a longer one is cut every 5 min. Each rule gives every channel a
    score :math:`s_c`, and takes the channels whose score passes a threshold.

    The rule ``percentile`` [1]_ scores a channel by its mean rate over the intervals. With
    :math:`P` for Hazen's percentile of the scores, the area is

    .. math:: \{c : s_c > P \text{ and } s_c \ge \max_k s_k / 10\}.

    If no score is above :math:`P`, as with few channels, the area is the top channel and all that
    tie with it.

    The rule ``vote`` scores a channel by the share of intervals in which it reaches the percentile
    of that interval's non-zero rates. The area is as above, but with :math:`s_c \ge P`.

    The rule ``kittler`` [2]_ scores a channel by its median rate. A threshold :math:`T` parts the
    histogram of the scores into two classes, with shares :math:`w_k` and variances
    :math:`\sigma_k^2`. Kittler and Illingworth's threshold minimises

    .. math:: J(T) = \sum_{k=1}^{2} w_k (\ln \sigma_k^2 - 2 \ln w_k).

    The area is above the mean of that threshold over bootstrap samples of the channels.

    The rule ``tukey`` [2]_ also scores by the median rate. With the quartiles :math:`Q_1` and
    :math:`Q_3` of the scores, the area is

    .. math:: \{c : s_c > Q_3 + 1.5 (Q_3 - Q_1)\}.

    If that fence is zero, a channel needs a tenth of the top score instead.

    References
    ----------
    .. [1] Fedele T et al. (2017). Resection of high frequency oscillations predicts seizure
           outcome in the individual patient. Sci Rep 7:13836.
    .. [2] Farahmand S, Sobayo T, Mogul DJ (2019). Using automated detection and
           classification of interictal HFOs to improve the identification of epileptogenic
           zones in preparation for epilepsy surgery. bioRxiv, doi:10.1101/680280.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> hfo.HFOArea("ripple").predict(patient.true_events)
    ['HL2']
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
        """Return the names of the area's channels, with the highest score first.

        Parameters
        ----------
        X : HFOEvents or list of HFOEvents
            A detector's output for one patient, or for each of several.

        Returns
        -------
        list of str
            The area. A list of patients gives a list of areas.
        """
        return each_sample(self._channels, X)

    def _channels(self, events: HFOEvents) -> list[str]:
        rates = interval_rates(self.counted(events), self.kind)
        return ChannelList(self.from_rates(rates).channels, layout_of_events(events))

    def fit_predict(self, X: Any, y: Any = None) -> Any:
        """Return the areas, as `predict` does.

        Parameters
        ----------
        X : HFOEvents or list of HFOEvents
            A detector's output for one patient, or for each of several.
        y : None
            Not used.

        Returns
        -------
        list of str
            The area. A list of patients gives a list of areas.
        """
        return self.fit(X, y).predict(X)

    def explain(self, events: HFOEvents) -> Area:
        """Return one patient's area, with what it was drawn from.

        Parameters
        ----------
        events : HFOEvents
            One patient's events.

        Returns
        -------
        Area
            It has the area's ``channels``, every channel's ``scores``, and the rule's
            ``threshold``. ``focal`` says whether any channel stands out, which is so when
            ``focal_p``, the chance of such a top channel under equal rates, is below 0.01.
        """
        counted = self.counted(events)
        area = self.from_rates(interval_rates(counted, self.kind))
        counts, seconds = component_counts(counted, self.kind)
        return replace(
            area,
            channels=ChannelList(area.channels, layout_of_events(events)),
            focal_p=equal_rates_p(counts, seconds),
        )

    def counted(self, events: HFOEvents) -> HFOEvents:
        """Return the events that count towards the area.

        Parameters
        ----------
        events : HFOEvents
            One patient's events.

        Returns
        -------
        HFOEvents
            Those that match ``query``, or all of them if there is no query.
        """
        self._check_parameters()
        check_events(events)
        return events if self.query is None else events.query(self.query)

    def from_rates(self, rates: pd.DataFrame) -> Area:
        """Draw the area from a table of rates.

        Parameters
        ----------
        rates : DataFrame
            A row for each interval and a column for each channel, with NaN where a rate is unknown.

        Returns
        -------
        Area
            As from `explain`, but ``focal`` is None, because its test needs counts.
        """
        self._check_parameters()
        rng = np.random.default_rng(self.random_state)
        values, threshold, in_area = apply_rule(
            rates.to_numpy(), self.rule, self.percentile, self.n_bootstrap, rng
        )
        scores = pd.Series(values, index=rates.columns, dtype=float)
        by_name = scores[in_area].sort_index()  # so that equal scores have a fixed order
        ranked = by_name.sort_values(ascending=False, kind="stable")
        return Area(ranked.index.tolist(), scores, threshold)

    def uncertainty(self, events: HFOEvents) -> pd.DataFrame:
        """Say how firmly each channel is in or out of one patient's area.

        With five intervals or more, the intervals are resampled. With fewer, each count is drawn
        from a Poisson distribution. That cannot allow for changes from night to night, so its
        answer is too sure.

        The confidence interval of a rate is that of Poisson counts, widened to the spread between
        intervals. That of a share of votes is exact. Both keep their width when every interval is
        alike.

        Parameters
        ----------
        events : HFOEvents
            One patient's events.

        Returns
        -------
        DataFrame
            For each channel: its ``score`` with the 95% interval ``low`` to ``high``, whether it is
            ``in_area``, and the ``probability``, which is the share of resamples in which it is.
        """
        events = self.counted(events)
        table = interval_rates(events, self.kind)
        area = self.from_rates(table)

        rates = table.to_numpy()
        has_rate = ~np.isnan(rates)
        count_tables, seconds = component_counts(events, self.kind)
        minutes = np.where(has_rate, seconds.loc[table.index] / SECONDS_PER_MINUTE, np.nan)
        counts = [np.where(has_rate, part.loc[table.index], 0) for part in count_tables]

        probability = self._share_of_resamples_in_area(rates, counts, minutes)
        low, high = score_limits(self.rule, area.scores.to_numpy(), counts, minutes)
        return area.scores.to_frame("score").assign(
            low=low,
            high=high,
            in_area=area.scores.index.isin(area.channels),
            probability=np.where(area.scores.isna(), np.nan, probability),
        )

    def _share_of_resamples_in_area(
        self, rates: FloatArray, counts: list[FloatArray], minutes: FloatArray
    ) -> FloatArray:
        rng = np.random.default_rng(self.random_state)
        n_intervals, n_channels = rates.shape
        times_in_area = np.zeros(n_channels)
        for _ in range(self.n_bootstrap):
            if n_intervals >= ENOUGH_INTERVALS:
                resampled = rates[rng.integers(n_intervals, size=n_intervals)]
            else:
                resampled = combined(rng.poisson(counts)) / minutes
            _, _, in_area = apply_rule(resampled, self.rule, self.percentile, _INNER_RESAMPLES, rng)
            times_in_area += in_area
        return times_in_area / self.n_bootstrap
