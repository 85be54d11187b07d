"""Each channel's precision and corrected rate, from the verdicts on a random sample."""

from bisect import bisect_left
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import gammaln

from ..core.checks import check_number, check_option
from ..core.errors import HFOError
from ..core.events.kinds import HFO
from ..io.reviewing.counts import Sampled
from ..io.reviewing.outcome import detected_totals
from ..io.reviewing.review import REVIEWED_KINDS, Review

DEFAULT_LEVEL = 0.95
#: The viewer asks for every channel's limits after each verdict, though only one has changed.
_REMEMBERED_LIMITS = 4096
#: A chance within this share of the tail's is equal to it but for rounding.
_ROUNDING = 1e-7


def sample_precision(
    review: Review, *, kind: str = HFO, level: float = DEFAULT_LEVEL
) -> pd.DataFrame:
    r"""Estimate each channel's share of true detections, and its rate of them.

    Only verdicts that were given in their turn in a sample of ``Review.draw_sample`` are used,
    never those on events that the rater chose, even to correct one. The sample need not be
    finished.

    Parameters
    ----------
    review : Review
        A review with a sample. A channel with no verdict in a sample of this kind uses the events
        of this kind in the sample of all HFOs.
    kind : {"hfo", "ripple", "fast_ripple", "frandr", "spike_ripple", "spike"}
        A detection of this kind is confirmed if it was accepted as this kind in the sample.
    level : float
        The confidence level of the intervals.

    Returns
    -------
    DataFrame
        For each channel: the numbers of events ``detected``, ``judged`` and ``confirmed``; the
        ``precision`` with ``precision_low`` and ``precision_high``; the detector's ``rate`` per
        minute of all analysed time; and the ``corrected_rate`` with ``corrected_low`` and
        ``corrected_high``. Estimates are NaN on a channel with no judged event.

    See Also
    --------
    mne_hfo_plugin.Review : Draw the sample, and judge it.
    detection_scores : Sensitivity too, from stretches that were read whole.

    Notes
    -----
    If :math:`k` of :math:`n` events drawn from :math:`N` are confirmed, the precision is
    :math:`k / n`, and the corrected rate is that times the detector's rate. It holds no event that
    the detector missed or gave another kind. The interval holds every :math:`K / N` for which

    .. math::

        P(X \ge k) > \alpha / 2 \quad \text{and} \quad P(X \le k) > \alpha / 2, \qquad
        X \sim \mathrm{Hypergeometric}(N, K, n),

    where :math:`1 - \alpha` is the level. It nears the Clopper-Pearson interval when :math:`N` is
    large, and shrinks to a point when every event is judged. It is about this recording's
    detections, and says nothing of how the rate varies from night to night.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> found = {"onset": range(50), "duration": 0.05, "channel": "A1"}
    >>> review = hfo.Review(hfo.HFOEvents.from_data_frame(found, channels=["A1"], seconds=60))
    >>> drawn = review.draw_sample("hfo", size=10)
    >>> for row, verdict in zip(drawn.index, ["accepted"] * 8 + ["rejected"] * 2):
    ...     review.decide(row, verdict, sample="hfo")
    >>> estimate = hfo.metrics.sample_precision(review).loc["A1"]
    >>> estimate[["rate", "corrected_low", "corrected_rate", "corrected_high"]].round().tolist()
    [50.0, 24.0, 40.0, 48.0]
    """
    if not isinstance(review, Review):
        raise HFOError(f"Expected a Review; got {type(review).__name__}.")
    check_number("level", level, above=0, at_most=1)
    check_option("kind", kind, REVIEWED_KINDS)
    totals = detected_totals(review.events, kind)
    return estimates_from(review.state.sampled(kind), totals, level)


def estimates_from(sampled: dict[str, Sampled], totals: pd.DataFrame, level: float) -> pd.DataFrame:
    """Return the table of `sample_precision`, given the `detected_totals`."""
    judged, confirmed = np.zeros((2, len(totals)), int)
    precision, low, high = np.full((3, len(totals)), np.nan)
    for channel, counts in sampled.items():
        place = totals.index.get_loc(channel)
        judged[place] = counts.judged
        confirmed[place] = counts.confirmed
        precision[place] = counts.confirmed / counts.judged
        limits = precision_limits(counts.confirmed, counts.judged, counts.detected, level)
        low[place], high[place] = limits
    rate = totals["rate"].to_numpy()
    columns = {
        "detected": totals["detected"].to_numpy(),
        "judged": judged,
        "confirmed": confirmed,
        "precision": precision,
        "precision_low": low,
        "precision_high": high,
        "rate": rate,
        "corrected_rate": rate * precision,
        "corrected_low": rate * low,
        "corrected_high": rate * high,
    }
    return pd.DataFrame(columns, totals.index)


@lru_cache(_REMEMBERED_LIMITS)
def precision_limits(
    confirmed: int, judged: int, detected: int, level: float
) -> tuple[float, float]:
    """Return the exact limits of the share of true events, for a draw without replacement."""
    if not judged:
        return np.nan, np.nan
    tail = (1 - level) / 2

    def fewest(seen: int) -> int:
        """Return the fewest events of one sort in the channel that make `seen` plausible."""
        possible = range(seen, detected - (judged - seen) + 1)

        def is_plausible(number: int) -> bool:
            return _chance_of_at_least(seen, judged, number, detected) > tail * (1 + _ROUNDING)

        return possible[bisect_left(possible, True, key=is_plausible)]

    fewest_true = fewest(confirmed)
    fewest_false = fewest(judged - confirmed)
    return fewest_true / detected, (detected - fewest_false) / detected


def _chance_of_at_least(seen: int, drawn: int, of_the_sort: int, total: int) -> float:
    """Return the hypergeometric tail. SciPy's own is too slow to follow a rater's keys."""
    counts = np.arange(max(seen, drawn - (total - of_the_sort)), min(drawn, of_the_sort) + 1)
    log_ways = _log_choose(of_the_sort, counts) + _log_choose(total - of_the_sort, drawn - counts)
    return float(np.exp(log_ways - _log_choose(total, drawn)).sum())


def _log_choose(n: int, k: np.ndarray | int) -> np.ndarray:
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))
