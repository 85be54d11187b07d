"""The HFO area: the channels whose rate stands out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..core.channels.labels import ChannelList
from ..core.checks import check_number, check_option
from ..core.choices import AREA_RULES
from ..core.docs import fill_doc
from ..core.errors import HFOError
from ..core.estimators import StatelessEstimator, predict_each
from ..core.events import HFOEvents
from ..core.events.kinds import AREA_KINDS, AUTO, FRANDR, HFO, HFO_MARKERS, RATE_KINDS, SPIKE
from ..core.events.query_syntax import parse_query
from ..core.layout import layout_of_events
from ..core.units import SECONDS_PER_MINUTE
from ..dsp.array_types import FloatArray
from .confidence import assured_share, counts_and_minutes, score_limits, share_of_resamples_in_area
from .focality import FOCAL_LEVEL, p_of_totals
from .rates import Counts, check_events, why_unknown
from .rules import apply_rule, channel_scores, select

#: A marker needs this many events to lead. The number is our own choice, untested on outcomes.
LEAST_EVENTS = 10
#: The HFO markers that compete to lead share one level, or chance would have several tries.
SHARED_FOCAL_LEVEL = FOCAL_LEVEL / len(HFO_MARKERS)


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
    kind : str
        The kind whose rates it was drawn from.
    counts : Counts or None
        The events and the analysed time in each interval; None from `HFOArea.from_rates`.
    focal_level : float
        The area is focal if ``focal_p`` is below this.
    too_brief : tuple of str
        The channels whose rates would be in the area, but rest on too little time to be believed.
    """

    channels: list[str]
    scores: pd.Series
    threshold: float
    focal_p: float = np.nan
    kind: str = FRANDR
    counts: Counts | None = field(default=None, repr=False, compare=False)
    focal_level: float = FOCAL_LEVEL
    too_brief: tuple[str, ...] = ()

    @property
    def focal(self) -> bool | None:
        """Whether any channel stands out; None if that is unknown."""
        return None if np.isnan(self.focal_p) else self.focal_p < self.focal_level

    @cached_property
    def events(self) -> int:
        """The number of the kind's events, on all channels that took part."""
        return round(self.known_counts().by_channel.sum())

    @cached_property
    def events_inside(self) -> int:
        """The number of those events that lie on the area's channels."""
        return round(self.known_counts().by_channel[self.channels].sum())

    @cached_property
    def minutes(self) -> float:
        """The analysed time of the area's least analysed channel; if it is empty, of the most."""
        minutes = self.known_counts().seconds_by_channel / SECONDS_PER_MINUTE
        return float(minutes[self.channels].min() if self.channels else max(minutes, default=0))

    @cached_property
    def rates(self) -> pd.Series:
        """Each channel's events per minute, as a mean over the intervals that weighs their time."""
        return self.known_counts().mean_rates

    @property
    def can_lead(self) -> bool:
        """Whether the area is focal, names a channel, and rests on enough events."""
        return bool(self.focal and self.channels) and self.events >= LEAST_EVENTS

    def known_counts(self) -> Counts:
        """Return ``counts``, or raise `HFOError` if the area was drawn from rates alone."""
        if self.counts is None:
            raise HFOError("An area from rates alone has no counts. Use HFOArea.explain.")
        return self.counts


def marker_kinds(searched: list[str]) -> list[str]:
    """Return the kinds that are compared: the HFO markers, most specific first, and spikes.

    For events that are not sorted into bands, ``hfo`` stands in for the HFO markers.
    """
    has_bands = any(kind in searched for kind in HFO_MARKERS)
    return [*(HFO_MARKERS if has_bands else [HFO]), SPIKE]


def leading_area(markers: Mapping[str, Area]) -> Area:
    """Return the area of the first HFO marker that can lead, or else an empty one."""
    areas = [area for kind, area in markers.items() if kind != SPIKE]
    for area in areas:
        if area.can_lead:
            return area
    least_specific = areas[-1]
    return replace(least_specific, channels=[], threshold=np.nan, focal_p=1.0)


@fill_doc
class HFOArea(StatelessEstimator):
    r"""Find the channels with outstanding HFO rates in each patient.

    Channels with an excluded contact, and those that were not analysed, take no part. With no
    events the area is empty. It is an error to ask for a kind whose band was not analysed, or for
    one that needs spikes if the detector does not look for them.

    A rule names channels even when none stands out. ``explain(events).focal`` says whether one
    does.

    Parameters
    ----------
    kind : {"frandr", "auto", "ripple", "fast_ripple", "hfo", "spike", "spike_ripple", "cross"}
        The rate to use, as in `HFOEvents.rates`. ``auto`` takes each patient's leading marker,
        which the Notes define, and gives an empty area if no marker leads.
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
    marker_table : The areas of all markers, side by side.
    resection_ratio : The share of an area that was resected.
    soz_overlap : How an area lies against the seizure onset zone.
    mne_hfo_plugin.clinical.interval_rates : The rates that an area is drawn from.

    Notes
    -----
    Let :math:`r_{ic}` be the rate of channel :math:`c` in interval :math:`i`. A recording of up to
    15 min is one interval, and a longer one is cut every 5 min. Each rule gives every channel a
    score :math:`s_c`, and takes the channels whose score passes a threshold. Each mean,
    median and share below weighs an interval by its analysed time. Those of 200 to 450 s weigh as
    one of 5 min, as in the published plain mean. A channel that was analysed for under a quarter of
    the longest time competes with the lower 95% limit of its rate.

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

    The area is above the mean of that threshold over resamples of the channels.

    The rule ``tukey`` [2]_ also scores by the median rate. With the quartiles :math:`Q_1` and
    :math:`Q_3` of the scores, the area is

    .. math:: \{c : s_c > Q_3 + 1.5 (Q_3 - Q_1)\}.

    If that fence is zero, a channel needs a tenth of the top score instead.

    The leading marker is the first of ``frandr``, ``fast_ripple``, ``spike_ripple`` and ``ripple``
    that was searched, is focal and has ten events or more. The four tests share the level of 0.01,
    so each needs p < 0.0025. This order and the ten are our own choice, and are untested on
    outcomes.

    References
    ----------
    .. [1] %(fedele_2017)s
    .. [2] %(farahmand_2019)s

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
        check_option("kind", self.kind, AREA_KINDS)
        check_option("rule", self.rule, AREA_RULES)
        check_number("percentile", self.percentile, at_least=0, at_most=100)
        check_number("n_bootstrap", self.n_bootstrap, at_least=1, whole=True)
        if self.query is not None:
            parse_query(self.query)

    def predict(self, X: Any) -> Any:
        """Return the names of the area's channels, with the highest score first.

        Parameters
        ----------
        %(X_events)s

        Returns
        -------
        list of str
            The area. A list of patients gives a list of areas.
        """
        return predict_each(self._channels, X)

    def _channels(self, events: HFOEvents) -> list[str]:
        return self.explain(events).channels

    def fit_predict(self, X: Any, y: Any = None) -> Any:
        """Return the areas, as `predict` does.

        Parameters
        ----------
        %(X_events)s
        %(y_ignored)s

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
            It has the area's ``channels`` and ``kind``, every channel's ``scores`` and ``rates``,
            the rule's ``threshold``, and the ``events`` and ``minutes`` that it rests on.
            ``focal`` says whether any channel stands out, which is so when ``focal_p``, the chance
            of such a top channel under equal rates, is below 0.01. If ``auto`` finds no leading
            marker, the area is empty and not focal, and has the least specific marker's scores.
        """
        counted = self.counted(events)
        if self.kind == AUTO:
            area = leading_area(self._markers(counted))
        else:
            area = self.from_counts(Counts.of(counted, self.kind), self.kind)
        return replace(area, channels=ChannelList(area.channels, layout_of_events(events)))

    def _markers(self, events: HFOEvents) -> dict[str, Area]:
        searched = list(filter(events.covers, RATE_KINDS))
        if HFO not in searched:
            raise HFOError(f"No HFO rate is known: {why_unknown(events, HFO)}")
        kinds = [kind for kind in marker_kinds(searched) if kind in searched]
        return {kind: self.from_counts(Counts.of(events, kind), kind) for kind in kinds}

    def from_counts(self, counts: Counts, kind: str) -> Area:
        """Draw the area of a kind from its counts.

        Parameters
        ----------
        counts : Counts
            The events and the analysed time in each interval, on the channels that take part.
        kind : str
            The kind that was counted.

        Returns
        -------
        Area
            As from `explain`.
        """
        competes = self.kind == AUTO and kind in HFO_MARKERS
        return replace(
            self._from_assured_rates(counts),
            focal_p=p_of_totals(counts.totals, counts.seconds_by_channel.to_numpy()),
            kind=kind,
            counts=counts,
            focal_level=SHARED_FOCAL_LEVEL if competes else FOCAL_LEVEL,
        )

    def _from_assured_rates(self, counts: Counts) -> Area:
        """Draw the area so that no channel enters it by the chance of a short time."""
        self._check_parameters()
        if self.rule == "percentile":  # its scores are the mean rates, which are shown anyway
            scores = counts.mean_rates.to_numpy()
        else:
            rates = counts.rates.to_numpy()
            scores = channel_scores(rates, counts.weights, self.rule, self.percentile)
        rng = np.random.default_rng(self.random_state)
        selection = select(scores, self.rule, self.percentile, self.n_bootstrap, rng)
        plain = self._area_of(counts.seconds.columns, scores, *selection)
        share = assured_share(counts)
        if (share.to_numpy() == 1).all():
            return plain
        assured = self.from_rates(counts.rates * share, counts.rated_seconds)
        dropped = [name for name in plain.channels if name not in assured.channels]
        too_brief = tuple(name for name in dropped if share[name] < 1)
        return replace(assured, scores=plain.scores, too_brief=too_brief)

    def with_kind(self, kind: str) -> "HFOArea":
        """Return a copy that draws the area of another kind in the same way.

        Parameters
        ----------
        kind : str
            The other kind.

        Returns
        -------
        HFOArea
            The copy.
        """
        return clone(self).set_params(kind=kind)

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

    def from_rates(self, rates: pd.DataFrame, seconds: pd.DataFrame | None = None) -> Area:
        """Draw the area from a table of rates.

        Parameters
        ----------
        rates : DataFrame
            A row for each interval and a column for each channel, with NaN where a rate is unknown.
        seconds : DataFrame or None
            The analysed time behind each rate. Without it, all intervals weigh alike.

        Returns
        -------
        Area
            As from `explain`, but ``focal`` is None, because its test needs counts.
        """
        self._check_parameters()
        rng = np.random.default_rng(self.random_state)
        times = None if seconds is None else seconds.to_numpy()
        outcome = apply_rule(
            rates.to_numpy(), self.rule, self.percentile, self.n_bootstrap, rng, times
        )
        return self._area_of(rates.columns, *outcome)

    def _area_of(
        self, channels: pd.Index, scores: FloatArray, threshold: float, in_area: np.ndarray
    ) -> Area:
        # Equal scores go by name, so that their order is fixed.
        ranked = sorted(zip(-scores[in_area], channels[in_area].tolist(), strict=True))
        by_channel = pd.Series(scores, channels, dtype=float)
        return Area([name for _, name in ranked], by_channel, threshold, kind=self.kind)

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
        return self.uncertainty_of(self.explain(events))

    def uncertainty_of(self, area: Area) -> pd.DataFrame:
        """Return the table of `uncertainty` for an area that was drawn already.

        Parameters
        ----------
        area : Area
            What `explain` gave.

        Returns
        -------
        DataFrame
            As from `uncertainty`.
        """
        counts = area.known_counts()
        rng = np.random.default_rng(self.random_state)
        probability = share_of_resamples_in_area(
            counts, self.rule, self.percentile, self.n_bootstrap, rng
        )
        low, high = score_limits(self.rule, area.scores.to_numpy(), *counts_and_minutes(counts))
        return area.scores.to_frame("score").assign(
            low=low,
            high=high,
            in_area=area.scores.index.isin(area.channels),
            probability=np.where(area.scores.isna(), np.nan, probability),
        )
