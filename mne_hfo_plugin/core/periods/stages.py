"""Sleep stages: their spellings, and the time that their marks cover."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .. import intervals
from ..intervals import Intervals


class Mark(NamedTuple):
    """An annotation, in seconds from the recording's first sample. An instant has no duration."""

    onset: float
    duration: float
    text: str


#: The seconds to which a sleep stage is given, as the AASM scores.
EPOCH = 30.0

#: The stages that `SleepFinder` gives. Their names keep them apart from scored ones in any file.
PROPOSED_NREM = "proposed_nrem"
PROPOSED_OTHER = "proposed_other"
PROPOSED = (PROPOSED_NREM, PROPOSED_OTHER)
PROPOSAL_CAUTION = (
    "Likely NREM is a proposal, tested on simulated nights only. It is not scored N2 or N3, and "
    "the other time may be waking, REM or light sleep."
)
#: Each stage's name for a reader.
STAGE_LABELS = {
    "wake": "Wake",
    "n1": "N1",
    "n2": "N2",
    "n3": "N3",
    "rem": "REM",
    "nrem": "NREM, depth not scored",
    "sleep": "Sleep, stage not scored",
    PROPOSED_NREM: "Likely NREM (proposed)",
    PROPOSED_OTHER: "Other time (proposed)",
}
#: The names that stand for several stages.
STAGE_GROUPS = {
    "nrem": ("n2", "n3", "nrem", PROPOSED_NREM),
    "sleep": ("n1", "n2", "n3", "rem", "nrem", "sleep", PROPOSED_NREM),
}
UNSCORED = "unscored"

# Stages 3 and 4 of Rechtschaffen and Kales are both N3.
_WORDS = {
    "wake": "wake awake wakefulness waking wk",
    "n1": "n1 nrem1 nonrem1",
    "n2": "n2 nrem2 nonrem2",
    "n3": "n3 n4 n34 nrem3 nrem4 nrem34 nonrem3 nonrem4 sws slowwave deep",
    "rem": "rem paradoxical",
    "nrem": "nrem nonrem",
    "sleep": "asleep",
    PROPOSED_NREM: "proposednrem",
    PROPOSED_OTHER: "proposedother",
    UNSCORED: "unscored uns notscored nostage movementtime",
}
# These mean a stage only where a stage is expected: alone, R may be a heartbeat and S2 a contact.
_LETTERS = {"wake": "w", "n1": "s1", "n2": "s2", "n3": "s3 s4", "rem": "r"}
# These mean a stage only after the word "stage".
_AFTER_STAGE = {
    "wake": "0 s0 n0",
    "n1": "1 i",
    "n2": "2 ii",
    "n3": "3 4 34 iii iv",
    "rem": "5",
    "sleep": "light",
    UNSCORED: "? u m mt mvt movement art artefact artifact unknown 6 9",
}
_FILLER = re.compile(r"sleep|stages?|stadium|stade|schlaf|^(comment|note)/")
_SAYS_STAGE = re.compile(r"stage|stadium|stade")
_LONGEST_EPOCH = 60.0  # s; older scoring used 20 or 60
_REGULAR_SHARE = 0.8  # of the steps between marks, which leaves room for unscored holes
_STEP_DECIMALS = 2  # steps that agree to 0.01 s count as equal


def parse_stage(text: str, *, expected: bool = False) -> str | None:
    """Return the stage that a text names, ``unscored``, or None if it is about something else.

    With `expected`, a bare ``W``, ``R`` or ``S2`` counts too.
    """
    folded = text.casefold().strip()
    word = re.sub(r"[^\w?]|_", "", _FILLER.sub("", folded))
    if folded in ("sleep", "asleep"):
        return "sleep"
    says_stage = bool(_SAYS_STAGE.search(folded))
    is_about_sleep = expected or says_stage or "sleep" in folded
    if word == "deep" and not is_about_sleep:
        return None
    tables = [_WORDS]
    if is_about_sleep:
        tables.append(_LETTERS)
    if says_stage:
        tables.append(_AFTER_STAGE)
    for table in tables:
        for stage, spellings in table.items():
            if word in spellings.split():
                return stage
    return None


def stage_periods(marks: Sequence[Mark], end: float) -> dict[str, Intervals]:
    """Return the time of each stage among marks, in a recording that ends at `end`.

    A mark with no duration lasts until the next stage's. Where every epoch has such a mark, each
    lasts one epoch.
    """
    scored = _scored_marks(marks)
    onsets = np.unique([mark.onset for mark in scored])
    next_onsets = np.r_[onsets[1:], end]
    epoch_length = _epoch_length(scored)
    spans: dict[str, list[tuple[float, float]]] = {}
    for onset, duration, stage in scored:
        until_next = next_onsets[np.searchsorted(onsets, onset)] - onset
        length = duration or min(until_next, epoch_length)
        spans.setdefault(stage, []).append((onset, onset + length))
    periods = {stage: intervals.merge(spans[stage]) for stage in STAGE_LABELS if stage in spans}
    for proposed in set(PROPOSED) & set(periods):  # a row that the user adds corrects a proposal
        for stage in set(spans) - set(PROPOSED):
            periods[proposed] = intervals.subtract(periods[proposed], intervals.merge(spans[stage]))
    for group, members in STAGE_GROUPS.items():  # a finer score replaces a coarser one
        for member in members:
            if member != group and {group, member} <= set(periods):
                periods[group] = intervals.subtract(periods[group], periods[member])
    return periods


def stages_of_texts(texts: set[str]) -> dict[str, str | None]:
    """Return the stage that each of a recording's notes names. A bare letter needs company."""
    has_stages = any(map(parse_stage, texts)) or {"W", "R"} <= texts
    return {text: parse_stage(text, expected=has_stages) for text in texts}


def _scored_marks(marks: Sequence[Mark]) -> list[Mark]:
    """Return the marks of stages in order, each once and with the stage's name as its text."""
    stage_of = stages_of_texts({mark.text for mark in marks})
    scored = set()
    for mark in marks:
        stage = stage_of[mark.text]
        if stage:
            scored.add(mark._replace(text=stage))
    return sorted(scored)


def _epoch_length(scored: Sequence[Mark]) -> float:
    """Return the seconds between marks if each epoch has one, and infinity if only changes do."""
    repeats = any(earlier.text == later.text for earlier, later in pairwise(scored))
    if not repeats:
        return np.inf
    steps = np.diff([mark.onset for mark in scored]).round(_STEP_DECIMALS)
    usual = float(np.median(steps))
    regular = np.mean(steps == usual) >= _REGULAR_SHARE
    return usual if regular and 0 < usual <= _LONGEST_EPOCH else np.inf
