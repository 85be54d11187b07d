"""What the report, the figure and the viewer say of a review."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..clinical.area_check import AreaCheck, area_tallies
from ..clinical.findings import Findings, count_all
from ..core.errors import HFOWarning, listing
from ..core.events import HFOEvents
from ..core.events.kinds import HFO, LABELS, SPIKE
from ..core.feedback.notes import ignoring_warnings
from ..io.reviewing.counts import Tally
from ..io.reviewing.files import UNREVIEWED
from ..io.reviewing.outcome import Step, checked_before, is_empty_review, review_steps
from ..io.reviewing.review import Review
from ..metrics.raters import COMPARED, name_of, rater_agreement
from ..metrics.sampling import DEFAULT_LEVEL, precision_limits

#: So many channels are named with their numbers. Of more, a line has room only for the sum.
_MOST_NAMED = 3
_BLINDING = {
    "yes": "The rater was blinded to the channels' names, labels and rates.",
    "partly": "The rater was blinded for only a part of the review.",
    "no": "The rater was not blinded.",
}


def _has_details(step: Step) -> bool:
    """Say whether a step holds more than the number of verdicts, which is all an older one has."""
    return "accepted" in step["parameters"]


def _by_whom(step: Step) -> str:
    rater = step["parameters"].get("rater")
    return f" by {rater}" if rater else ""


def check_text(tallies: Mapping[str, Mapping[str, Tally]]) -> str:
    """Say how many of an area's events were judged, given `AreaCheck.tallies`."""
    return "Judged in the area: " + "; ".join(_judged_of(*each) for each in tallies.items())


def _judged_of(kind: str, tallies: Mapping[str, Tally]) -> str:
    whole = Tally(*map(sum, zip(*tallies.values(), strict=True)))
    text = f"{_share_judged(whole)} {LABELS[kind]} events"
    if not whole.judged:
        return text
    if 1 < len(tallies) <= _MOST_NAMED:
        text += f" ({', '.join(f'{name} {_share_judged(own)}' for name, own in tallies.items())})"
    elif len(tallies) > 1:
        text += (
            f" (on {sum(bool(own.judged) for own in tallies.values())} of {len(tallies)} channels)"
        )
    return f"{text}, with {_number(whole.rejected)} rejected"


def _share_judged(tally: Tally) -> str:
    return f"{_number(tally.judged)} of {tally.total:,}"


def _number(count: int) -> str:
    return f"{count:,}" if count else "none"


def review_caution(findings: Findings) -> str:
    """Say where a sample speaks against the area, and what the review has left unseen of it."""
    check = findings.check
    if check is None:
        return ""
    sentences = []
    if check.undermined:
        doubts = "; ".join(_doubts(check))
        undermined = listing(check.undermined, _MOST_NAMED)
        sentences.append(f"The rater's sample undermines the area's {undermined}: {doubts}.")
    if check.unchecked:
        events = " or ".join(LABELS[kind] for kind in check.tallies)
        unchecked = listing(check.unchecked, _MOST_NAMED)
        sentences.append(
            f"No verdict yet on the area's {unchecked}: no detected {events} there was judged."
        )
    return " ".join(sentences)


def _doubts(check: AreaCheck) -> list[str]:
    doubts = []
    if check.mostly_rejected:
        is_one = len(check.undermined) == 1
        shares = [
            f"{own.judged - own.confirmed} of {own.judged}" + ("" if is_one else f" on {name}")
            for name, own in check.mostly_rejected.items()
        ]
        doubts.append(f"most of it was rejected ({listing(shares, _MOST_NAMED)})")
    corrected = "with rates corrected by their precision"
    if check.loses_focus:
        doubts.append(f"{corrected}, no channel would stand out")
    elif check.lost and check.corrected is not None:
        lost = listing(check.lost, _MOST_NAMED)
        doubt = f"{corrected}, the area would lose {lost}"
        if check.unsampled_rivals:
            doubt += f" to {listing(check.unsampled_rivals, _MOST_NAMED)} (not yet sampled)"
        doubts.append(doubt)
    return doubts


def review_line(events: HFOEvents, area: Findings | Iterable[str] | None = None) -> str:
    """Sum up the reviews, and how much of an area they checked. It is empty if there was none.

    Of an area that is given by its channels alone, all HFOs are counted.
    """
    lines = [f"Reviewed{_by_whom(step)}: {_tally_text(step)}" for step in review_steps(events)]
    if isinstance(area, Findings):
        lines += [check_text(area.check.tallies)] if area.check else []
        lines += _other_markers_rejected(events, area.kind)
    elif lines and events.covers(HFO) and (channels := list(area or ())):
        checked = checked_before(events, [HFO]) or {}
        lines.append(check_text(area_tallies(channels, checked, count_all(events))))
    return ". ".join(lines)


def _other_markers_rejected(events: HFOEvents, shown: str) -> list[str]:
    """Name each other marker whose sample was mostly rejected: it may have led before."""
    sentences = []
    for step in review_steps(events)[-1:]:
        for sample in step.get("samples", []):
            judged = sum(counts["judged"] for counts in sample["channels"])
            rejected = judged - sum(counts["confirmed"] for counts in sample["channels"])
            if sample["drawn"] and sample["kind"] != shown and 2 * rejected > judged:
                channels = listing([each["channel"] for each in sample["channels"]], _MOST_NAMED)
                sentences.append(
                    f"In a random sample of {LABELS[sample['kind']]} events on {channels}, "
                    f"{rejected:,} of {judged:,} were rejected"
                )
    return sentences


def _tally_text(step: Step) -> str:
    given = step["parameters"]
    if not _has_details(step):
        return f"{given['events']:,} judged"
    text = "{accepted:,} accepted, {rejected:,} rejected, {added:,} added, {unjudged:,} not judged"
    if "spikes_accepted" in given:
        text += "; spikes: {spikes_accepted:,} accepted, {spikes_rejected:,} rejected"
    return text.format_map(given)


def review_sentences(step: Step) -> list[str]:
    """Describe a review for the methods paragraph."""
    if is_empty_review(step):
        return []
    sentences = _what_was_done(step)
    if step.get("samples"):
        sentences.append(
            "The precision of a channel was estimated from a random sample of its detections, "
            f"with an exact (hypergeometric) {DEFAULT_LEVEL:.0%} interval."
        )
    return sentences


def _what_was_done(step: Step) -> list[str]:
    given = step["parameters"]
    sentences = [f"Events were reviewed by eye{_by_whom(step)}."]
    if not _has_details(step):
        return [*sentences, f"A verdict was given on {given['events']} of them."]
    sentences.append(
        f"Of the detections, the rater accepted {given['accepted']:,}, rejected "
        f"{given['rejected']:,} and left {given['unjudged']:,} without a verdict."
    )
    if given["added"]:
        sentences.append(f"The rater added {given['added']:,} that the detector had missed.")
    if given.get("candidates"):
        sentences.append(
            f"Of the candidates that the detector had rejected, the rater judged "
            f"{given['candidates']:,} and rescued {given['rescued']:,}. The rescued count as added."
        )
    if "spikes_accepted" in given:
        sentences.append(
            f"Of the spikes, the rater accepted {given['spikes_accepted']:,}, rejected "
            f"{given['spikes_rejected']:,} and left {given['spikes_unjudged']:,} without a verdict."
        )
    if given["moved"]:
        sentences.append(f"The rater moved the bounds of {given['moved']:,}.")
    if given.get("followed"):
        sentences.append(
            f"Of the verdicts, {given['followed']:,} were carried over from an earlier detection, "
            "to the events that overlap those judged."
        )
    return [*sentences, _BLINDING[given["blinded"]]]


def review_sections(events: HFOEvents, kind: str) -> list[dict[str, Any]]:
    """Return each review's ``text``, and the ``estimates`` of its samples and of this kind."""
    sections = []
    for step in review_steps(events):
        sentences = _what_was_done(step)
        table = events.to_data_frame()
        if "review" in table and (table["review"] == UNREVIEWED).any():
            sentences.append("Detections without a verdict count in the rates and in the area.")
        estimates = [
            _estimate(sample["kind"], counts)
            for sample in step.get("samples", [])
            if sample["drawn"] or sample["kind"] == kind
            for counts in sample["channels"]
        ]
        sections.append({"text": " ".join(sentences), "estimates": estimates})
    return sections


def _estimate(kind: str, counts: Mapping[str, Any]) -> dict[str, Any]:
    """Add the precision and the corrected rate to a channel's counts, each with its limits."""
    confirmed = counts["confirmed"]
    judged = counts["judged"]
    limits = precision_limits(confirmed, judged, counts["detected"], DEFAULT_LEVEL)
    precision = np.array([confirmed / judged, *limits])
    rate = np.nan if counts["rate"] is None else counts["rate"]
    return {**counts, "kind": LABELS[kind], "precision": precision, "corrected": rate * precision}


def raters_text(reviews: Sequence[Review], area_kind: str = HFO) -> str:
    """Say how far each pair of raters agrees: on all HFOs, on the area's kind, and on spikes."""
    active = [review for review in reviews if review.state.judged_rows()]
    if len(active) < 2:
        who = f"Only {name_of(active[0])} has" if active else "Nobody has"
        return (
            f"{who} judged these events, and agreement needs two raters. Type another name under "
            "Rater, and judge the same sample."
        )
    kinds = [HFO, area_kind] if area_kind in COMPARED else [HFO]
    if any(review.state.spike_verdicts for review in active):
        kinds.append(SPIKE)
    lines = []
    for kind in dict.fromkeys(kinds):
        with ignoring_warnings(HFOWarning):  # a pair that shares nothing has a line that says so
            table = rater_agreement(active, kind=kind)
        lines += [_pair_text(kind, pair) for pair in table.reset_index().itertuples()]
    return "\n".join(lines)


def _pair_text(kind: str, pair: Any) -> str:
    heading = f"{pair.first} and {pair.second}, on {LABELS[kind]}s"
    n_events = pair.both + pair.only_first + pair.only_second + pair.neither
    if not n_events:
        return f"{heading}: unknown, since they judged none in common."
    kappa, f1 = ("undefined" if np.isnan(x) else f"{x:.2f}" for x in (pair.kappa, pair.f1))
    return (
        f"{heading}: kappa {kappa}, F1 {f1}. Of {n_events:,} events, both accepted {pair.both:,}, "
        f"only {pair.first} {pair.only_first:,}, only {pair.second} {pair.only_second:,}, and "
        f"neither {pair.neither:,}."
    )
