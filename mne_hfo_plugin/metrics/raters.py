"""How far raters agree with each other."""

from collections.abc import Iterable, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from ..core import intervals
from ..core.checks import check_option
from ..core.errors import HFOError, listing, warn
from ..core.events.kinds import COUNTED, HFO, SPIKE
from ..io.reviewing.outcome import Times, overlapping, read_times, times_of
from ..io.reviewing.review import REJECTED, Review
from .matching import pair_rows

_EVENT = ["recording", "channel", "onset", "duration"]
UNNAMED_RATER = "unnamed"
#: The kinds on which raters are compared, each with the kinds of row that are a yes.
COMPARED = {**COUNTED, SPIKE: (SPIKE,)}


def rater_agreement(
    reviews: Iterable[Review] | Mapping[str, Review], *, kind: str = HFO
) -> pd.DataFrame:
    r"""Return Cohen's kappa and F1 for each pair of raters of one result.

    A detection counts if both raters judged it. An event that one of them added counts only where
    both read, and is agreed on if it overlaps one that the other added or accepted.

    Parameters
    ----------
    reviews : list of Review, or dict
        Two reviews or more of the same events. A dict's keys take the place of the raters' names.
    kind : {"hfo", "ripple", "fast_ripple", "frandr", "spike"}
        A rater says yes to an event by accepting it as this kind, and otherwise says no.
        ``spike`` compares the verdicts on spikes.

    Returns
    -------
    DataFrame
        Indexed by the raters ``first`` and ``second``: the numbers of events to which ``both``,
        ``only_first``, ``only_second`` and ``neither`` said yes, then ``kappa`` and ``f1``. A score
        that would divide by zero is NaN.

    See Also
    --------
    rater_disagreements : The events on which they differ.
    detector_agreement : Compare detectors.

    Notes
    -----
    With those four counts as :math:`a`, :math:`b`, :math:`c` and :math:`d`,

    .. math::

        \kappa = \frac{2 (a d - b c)}{(a + b)(b + d) + (a + c)(c + d)}, \qquad
        F_1 = \frac{2 a}{2 a + b + c}.

    Background that neither rater marked is no event, so :math:`d` holds only detections. Kappa
    therefore depends on how many false events the detector offered. F1 does not use :math:`d`.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> found = {"onset": [1, 2, 3, 4], "duration": 0.05, "channel": "A1"}
    >>> events = hfo.HFOEvents.from_data_frame(found, channels=["A1"], seconds=60)
    >>> first = hfo.Review(events, rater="AB")
    >>> second = hfo.Review(events, rater="CD")
    >>> for row in range(4):
    ...     first.decide(row, "accepted" if row < 3 else "rejected")
    ...     second.decide(row, "accepted" if row < 2 else "rejected")
    >>> hfo.metrics.rater_agreement([first, second]).loc[("AB", "CD"), ["kappa", "f1"]].tolist()
    [0.5, 0.8]
    """
    rows = []
    for (first, second), answers in _answers_by_pair(reviews, kind).items():
        both = int((answers["first"] & answers["second"]).sum())
        only_first = int(answers["first"].sum()) - both
        only_second = int(answers["second"].sum()) - both
        neither = len(answers) - both - only_first - only_second
        first_yes_second_no = (both + only_first) * (only_first + neither)
        second_yes_first_no = (both + only_second) * (only_second + neither)
        kappa = _ratio(
            2 * (both * neither - only_first * only_second),
            first_yes_second_no + second_yes_first_no,
        )
        f1 = _ratio(2 * both, 2 * both + only_first + only_second)
        rows.append((first, second, both, only_first, only_second, neither, kappa, f1))
    columns = ["first", "second", "both", "only_first", "only_second", "neither", "kappa", "f1"]
    return pd.DataFrame(rows, columns=columns).set_index(["first", "second"])


def rater_disagreements(
    reviews: Iterable[Review] | Mapping[str, Review], *, kind: str = HFO
) -> pd.DataFrame:
    """List the events to which one rater said yes and another no.

    Parameters
    ----------
    reviews : list of Review, or dict
        Two reviews or more of the same events. A dict's keys take the place of the raters' names.
    kind : {"hfo", "ripple", "fast_ripple", "frandr", "spike"}
        A rater says yes to an event by accepting it as this kind, and otherwise says no.
        ``spike`` compares the verdicts on spikes.

    Returns
    -------
    DataFrame
        One row for each event and pair of raters: who said ``yes`` and who ``no``; the event's
        ``row`` in the review of the former, and whether they ``added`` it; and its ``recording``,
        ``channel``, ``onset`` and ``duration``.

    See Also
    --------
    rater_agreement : Which events count, and the scores.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> found = {"onset": [1, 2], "duration": 0.05, "channel": "A1"}
    >>> events = hfo.HFOEvents.from_data_frame(found, channels=["A1"], seconds=60)
    >>> first = hfo.Review(events, rater="AB")
    >>> second = hfo.Review(events, rater="CD")
    >>> first.decide(1, "rejected")
    >>> second.decide(1, "accepted")
    >>> hfo.metrics.rater_disagreements([first, second])[["yes", "no", "onset"]]
      yes  no  onset
    0  CD  AB    2.0
    """
    parts = []
    for (first, second), answers in _answers_by_pair(reviews, kind).items():
        differing = answers[answers["first"] != answers["second"]]
        yes = np.where(differing["first"], first, second)
        no = np.where(differing["first"], second, first)
        parts.append(differing.assign(yes=yes, no=no).rename_axis("row").reset_index())
    table = pd.concat(parts)[["yes", "no", "row", "added", *_EVENT]]
    return table.sort_values(["recording", "onset"], kind="stable", ignore_index=True)


def name_of(review: Review) -> str:
    """Return the name under which a review's rater appears in the tables."""
    return UNNAMED_RATER if review.rater is None else review.rater


def _ratio(numerator: int, denominator: int) -> float:
    return numerator / denominator if denominator else np.nan


def _answers_by_pair(
    reviews: Iterable[Review] | Mapping[str, Review], kind: str
) -> dict[tuple[str, str], pd.DataFrame]:
    check_option("kind", kind, COMPARED)
    named = _named(reviews, kind)
    by_pair = {}
    for first, second in combinations(named, 2):
        answers = _answers(named[first], named[second], kind)
        read_by_both = {} if kind == SPIKE else _read_by_both(named[first], named[second])
        if answers.empty and not any(map(intervals.length, read_by_both.values())):
            warn(
                f"{first} and {second} share no judged event and no time that both read, so "
                "their agreement is unknown. Let them review the same events or stretches."
            )
        by_pair[first, second] = answers
    return by_pair


def _named(reviews: Iterable[Review] | Mapping[str, Review], kind: str) -> dict[str, Review]:
    values = reviews.values() if isinstance(reviews, Mapping) else reviews
    given = list(values) if isinstance(values, Iterable) else []
    if len(given) < 2 or not all(isinstance(review, Review) for review in given):
        raise HFOError("Give two reviews or more, as [Review(events, folder, rater), ...].")
    names = list(reviews) if isinstance(reviews, Mapping) else [name_of(each) for each in given]
    if len(set(names)) < len(names):
        raise HFOError(f"The raters are {listing(names)}. Tell them apart, as {{name: review}}.")
    events, *others = (review.state.listed(kind).table[_EVENT] for review in given)
    if not all(map(events.equals, others)):
        raise HFOError(
            "The reviews are of different events. To compare the marks of two results, use "
            "metrics.detection_scores(first.marks(), second.marks())."
        )
    return dict(zip(names, given, strict=True))


def _answers(first: Review, second: Review, kind: str) -> pd.DataFrame:
    """Return the events that count, with the yes or no of the ``first`` and ``second`` rater."""
    ours = _judged(first, kind)
    theirs = _judged(second, kind)
    judged_by_both = ours.index[~ours["added"]].intersection(theirs.index[~theirs["added"]])
    read_by_both = _read_by_both(first, second)
    for judged, other, other_judged in ((ours, second, theirs), (theirs, first, ours)):
        counts = judged.index.isin(judged_by_both)
        marks = (judged["added"] & judged["yes"]).to_numpy()
        # The other rater would not have added an event that was offered and is still unjudged.
        undecided = _on_unjudged_detection(judged[marks], other, other_judged)
        counts[marks] = overlapping(judged[marks], read_by_both) & ~undecided
        judged["counts"] = counts

    agreed = judged_by_both[ours.loc[judged_by_both, "yes"] & theirs.loc[judged_by_both, "yes"]]
    neither = judged_by_both[~ours.loc[judged_by_both, "yes"] & ~theirs.loc[judged_by_both, "yes"]]
    only_ours = ours[ours["yes"]].drop(agreed)
    only_theirs = theirs[theirs["yes"]].drop(agreed)
    both = [ours.loc[agreed]]
    for ours_added, theirs_added in ((True, True), (True, False), (False, True)):
        left, right = _pairs(
            only_ours[only_ours["added"] == ours_added],
            only_theirs[only_theirs["added"] == theirs_added],
        )
        both.append(left[left["counts"].to_numpy() | right["counts"].to_numpy()])
        only_ours = only_ours.drop(left.index)
        only_theirs = only_theirs.drop(right.index)
    return pd.concat(
        [
            pd.concat(both).assign(first=True, second=True),
            only_ours[only_ours["counts"]].assign(first=True, second=False),
            only_theirs[only_theirs["counts"]].assign(first=False, second=True),
            ours.loc[neither].assign(first=False, second=False),
        ]
    )


def _judged(review: Review, kind: str) -> pd.DataFrame:
    decided = review.decided_spikes() if kind == SPIKE else review.decided()
    yes = (decided["review"] != REJECTED) & decided["kind"].isin(COMPARED[kind])
    return decided[_EVENT].assign(yes=yes, added=decided.index >= len(review.events))


def _read_by_both(first: Review, second: Review) -> Times:
    ours = read_times(first.events, first.read_stretches())
    theirs = read_times(second.events, second.read_stretches())
    return {
        place: intervals.intersect(ours[place], theirs[place]) for place in ours.keys() & theirs
    }


def _on_unjudged_detection(marks: pd.DataFrame, other: Review, judged: pd.DataFrame) -> np.ndarray:
    if marks.empty:
        return np.zeros(0, bool)
    unjudged = other.events.to_data_frame().drop(judged.index, errors="ignore")
    return overlapping(marks, times_of(unjudged))


def _pairs(first: pd.DataFrame, second: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows of two tables that overlap on their channel, paired one to one."""
    if first.empty or second.empty:
        return first.iloc[:0], second.iloc[:0]
    groups = pd.concat([first, second]).groupby(["recording", "channel"]).ngroup().to_numpy()
    in_first, in_second = pair_rows(
        first.assign(group=groups[: len(first)]), second.assign(group=groups[len(first) :])
    )
    return first.iloc[in_first], second.iloc[in_second]
