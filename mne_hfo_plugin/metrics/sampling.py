"""Each channel's precision and corrected rate, from the verdicts on a random sample."""

from bisect import bisect_left
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.stats import hypergeom

from ..core.checks import check_number, check_option
from ..core.errors import HFOError
from ..core.events.counting import counted_rows
from ..core.events.kinds import HFO
from ..io.outputs.review_step import detected_totals, judged_rows
from ..io.outputs.reviews import REJECTED, REVIEWED_KINDS, Review

DEFAULT_LEVEL = 0.95
#: The viewer asks for every channel's limits after each verdict, though only one has changed.
_REMEMBERED_LIMITS = 4096


def sample_precision(
    review: Review, *, kind: str = HFO, level: float = DEFAULT_LEVEL
) -> pd.DataFrame:
    r"""Estimate each channel's share of true detections, and its rate of them.

    Only verdicts that were given in their turn in a sample of ``Review.draw_sample`` are used,
    never those on events that the rater chose. The sample need not be finished.

    Parameters
    ----------
    review : Review
        A review with a sample. A channel with no verdict in a sample of this kind uses the events
        of this kind in the sample of all HFOs.
    kind : {"hfo", "ripple", "fast_ripple", "frandr", "spike_ripple"}
        A detection of this kind is confirmed if it is accepted and is still of this kind.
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
    return estimates_from(review, kind, totals, level)


def judged_sample(review: Review, kind: str) -> pd.DataFrame:
    """Return the detections of a kind that were judged in their turn in a sample."""
    rows = judged_rows(review.sample(kind), review.sample(HFO))
    detections = review.events.to_data_frame().loc[rows]
    return counted_rows(detections, review.events.spikes, kind)


def estimates_from(review: Review, kind: str, totals: pd.DataFrame, level: float) -> pd.DataFrame:
    """Return the table of `sample_precision`, given the `detected_totals`."""
    judged = judged_sample(review, kind)
    now = review.decided().loc[judged.index]
    confirmed = counted_rows(now[now["review"] != REJECTED], review.events.spikes, kind)
    table = totals[["detected"]].copy()
    for name, rows in {"judged": judged, "confirmed": confirmed}.items():
        table[name] = rows["channel"].value_counts().reindex(table.index, fill_value=0)
    counts = table[["confirmed", "judged", "detected"]].to_numpy().tolist()
    limits = np.array([precision_limits(*each, level) for each in counts])
    table["precision"] = table["confirmed"] / table["judged"]
    table["precision_low"] = limits[:, 0]
    table["precision_high"] = limits[:, 1]
    table["rate"] = totals["rate"]
    table["corrected_rate"] = table["rate"] * table["precision"]
    table["corrected_low"] = table["rate"] * table["precision_low"]
    table["corrected_high"] = table["rate"] * table["precision_high"]
    return table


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
            return bool(hypergeom.sf(seen - 1, detected, number, judged) > tail)

        return possible[bisect_left(possible, True, key=is_plausible)]

    fewest_true = fewest(confirmed)
    fewest_false = fewest(judged - confirmed)
    return fewest_true / detected, (detected - fewest_false) / detected
