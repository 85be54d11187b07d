"""Seizures and electrical stimulation: their spellings, and the time that their marks cover."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import intervals
from ..intervals import Intervals
from .stages import Mark

SEIZURE = "seizure"
STIMULATION = "stimulation"

_ENDS = re.compile(r"\b(offset|off|end(s|ed|e)?|stop(s|ped)?|over|termination|fin|fine)\b")
_BEGINS = re.compile(r"\b(onset|on|start(s|ed)?|begin(s|n)?)\b")
#: In "onset over the left grid", the word "over" says where, and not that the episode has ended.
_BEGINS_OVER = re.compile(r"\b(onset|start(s|ed)?|begin(s|n)?)\b.*\bover\b")
#: Starts that are further apart than this many seconds belong to different episodes.
_SAME_EPISODE = 600.0

# The labels of BIDS tasks have no spaces, so words are looked for anywhere in them.
_MISLEADING_IN_TASK = re.compile(
    r"(inter|pre|post|non?)(ictal|seizures?|sz|stim)|seizurefree|stimul[ui]"
)
_SEIZURE_TASK = re.compile(r"ictal|seizure|^sz")
_SENSORY_TASK = re.compile(r"photic|visual|audi")
_STIMULATION_TASK = re.compile(r"stim(?!at)|^spes|ccep|^esm\d*$")  # but not "estimation"


@dataclass(frozen=True)
class Episode:
    """One kind of episode.

    Attributes
    ----------
    named_by, unless : pattern
        What a mark's words must hold, and what they must not.
    assumed : float
        The seconds that an episode is taken to last if only one of its ends is marked.
    """

    named_by: re.Pattern[str]
    unless: re.Pattern[str]
    assumed: float

    def matches(self, text: str) -> bool:
        """Say whether a mark's text is about such an episode."""
        words = _words(text)
        return bool(self.named_by.search(words)) and not self.unless.search(words)

    def spans(self, marks: Sequence[Mark]) -> tuple[Intervals, list[float]]:
        """Return the episodes' times, and the marks whose other end had to be assumed."""
        texts = set(filter(self.matches, {mark.text for mark in marks}))
        own_marks = sorted(mark for mark in marks if mark.text in texts)
        pairing = _Pairing(own_marks, self.assumed)
        for mark in own_marks:
            if _is_end(mark):
                pairing.add_end(mark)
            else:
                pairing.add_start(mark)
        pairing.close_open_starts()
        spans = np.array(pairing.spans + pairing.stated_spans, float)
        return intervals.merge(spans), pairing.unpaired


def _is_end(mark: Mark) -> bool:
    """Say whether a mark ends an episode. One that lasts, as "stim on/off" may, starts it."""
    words = _words(mark.text)
    is_start = _BEGINS_OVER.search(words) or (mark.duration and _BEGINS.search(words))
    return bool(_ENDS.search(words)) and not is_start


class _Pairing:
    """Pairs the starts of episodes with their ends, given the marks in the order of time.

    Attributes
    ----------
    stated_spans : list of tuple
        The time of each mark that has a duration of its own.
    spans : list of tuple
        The time from each start to its end.
    unpaired : list of float
        The onsets of the marks whose other end was assumed.
    """

    def __init__(self, marks: Sequence[Mark], assumed: float) -> None:
        lasting = [mark for mark in marks if mark.duration]
        self.stated_spans = [(mark.onset, mark.onset + mark.duration) for mark in lasting]
        self.spans: list[tuple[float, float]] = []
        self.unpaired: list[float] = []
        self._assumed = assumed
        self._open_starts: list[Mark] = []
        self._last_end = -np.inf

    def add_start(self, mark: Mark) -> None:
        if self._open_starts and mark.onset - self._open_starts[-1].onset > _SAME_EPISODE:
            self.close_open_starts()
        is_whole_episode = mark.duration and not _BEGINS.search(_words(mark.text))
        if is_whole_episode:
            self._last_end = mark.onset + mark.duration
        else:
            self._open_starts.append(mark)

    def add_end(self, mark: Mark) -> None:
        stop = mark.onset + mark.duration
        if self._open_starts:
            start = self._open_starts[0].onset
            self._open_starts.clear()
        elif mark.onset - self._last_end <= self._assumed:
            start = self._last_end  # a second end, such as the clinical one after the EEG's
        else:
            start = mark.onset - self._assumed
            self.unpaired.append(mark.onset)
        self.spans.append((start, stop))
        self._last_end = stop

    def close_open_starts(self) -> None:
        """Give the assumed length to each start that has no end and lies in no stated span."""
        for start in self._open_starts:
            is_covered = any(first <= start.onset <= last for first, last in self.stated_spans)
            if not start.duration and not is_covered:
                self.spans.append((start.onset, start.onset + self._assumed))
                self.unpaired.append(start.onset)
        self._open_starts.clear()


EPISODES = {
    SEIZURE: Episode(
        named_by=re.compile(
            r"\b(seizures?|seiz|sz|szr|ictal|ictus|anfall\w*|aanval|crise|crisi|crisis|ueo|eec)\b"
            r"|\b(electrographic|clinical) (onset|start|offset|end)\b"
            r"|^(eeg )?(onset|offset)$"
        ),
        unless=re.compile(
            r"\b(inter|pre|post|non|no|not|without) (an? |clinical )?(ictal|seizures?|sz)\b"
            r"|\b(seizure|sz) (free|(onset )?zone)\b"
        ),
        assumed=120.0,  # most focal seizures are over by then
    ),
    STIMULATION: Episode(
        named_by=re.compile(r"\b(e?stim|stims|\w*stimulations?|spes|spesclin|cceps?|esm)\b"),
        unless=re.compile(
            r"\b(photic|photo\w*|visual|auditory|acoustic|tactile)\b"
            r"|\b(no|non|pre|post|without) ?stim"
        ),
        assumed=5.0,  # a usual train in functional mapping
    ),
}


def marks_episode(text: str) -> bool:
    """Say whether a note's text marks a seizure or stimulation."""
    return any(episode.matches(text) for episode in EPISODES.values())


def episode_of_task(task: str) -> str | None:
    """Return ``seizure`` or ``stimulation`` if a BIDS task's label says that a run holds one."""
    label = _MISLEADING_IN_TASK.sub(" ", task.casefold())
    if _SEIZURE_TASK.search(label):
        return SEIZURE
    if _STIMULATION_TASK.search(label) and not _SENSORY_TASK.search(label):
        return STIMULATION
    return None


def task_of(file_name: str) -> str:
    """Return the task's label in a BIDS file name, or nothing."""
    found = re.search(r"(?:^|_)task-([^_.]+)", file_name)
    return found[1] if found else ""


def _words(text: str) -> str:
    """Split ``Comment/SzOnset_1`` into ``sz onset``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.removeprefix("Comment/"))
    return " ".join(re.findall(r"[^\W\d_]+", spaced.casefold()))
