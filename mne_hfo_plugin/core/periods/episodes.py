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
#: Starts that are further apart than this many seconds belong to different episodes.
_SAME_EPISODE = 600.0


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
        spans: list[tuple[float, float]] = []
        unpaired: list[float] = []
        starts: list[Mark] = []

        def close_unended() -> None:
            for start in starts:
                covered = any(first <= start.onset <= last for first, last in marked)
                if not start.duration and not covered:
                    spans.append((start.onset, start.onset + self.assumed))
                    unpaired.append(start.onset)
            starts.clear()

        own = sorted(mark for mark in marks if mark.text in texts)
        marked = [(mark.onset, mark.onset + mark.duration) for mark in own if mark.duration]
        last_end = -np.inf
        for mark in own:
            stop = mark.onset + mark.duration
            words = _words(mark.text)
            if not _ENDS.search(words) or (mark.duration and _BEGINS.search(words)):
                if starts and mark.onset - starts[-1].onset > _SAME_EPISODE:
                    close_unended()
                if not mark.duration or _BEGINS.search(words):
                    starts.append(mark)
                else:
                    last_end = stop
                continue
            if starts:
                spans.append((starts[0].onset, stop))
                starts.clear()
            elif mark.onset - last_end <= self.assumed:  # the clinical end after the EEG's
                spans.append((last_end, stop))
            else:
                spans.append((mark.onset - self.assumed, stop))
                unpaired.append(mark.onset)
            last_end = stop
        close_unended()
        return intervals.merge(np.array(spans + marked, float)), unpaired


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


def episode_of_task(task: str) -> str | None:
    """Return ``seizure`` or ``stimulation`` if a BIDS task's label says that a run holds one."""
    label = task.casefold()
    label = re.sub(
        r"(inter|pre|post|non?)(ictal|seizures?|sz|stim)|seizurefree|stimul[ui]", " ", label
    )
    if re.search(r"ictal|seizure|^sz", label):
        return SEIZURE
    if re.search(r"photic|visual|audi", label):
        return None
    return STIMULATION if re.search(r"stim(?!at)|^spes|ccep|^esm\d*$", label) else None


def task_of(file_name: str) -> str:
    """Return the task's label in a BIDS file name, or nothing."""
    found = re.search(r"(?:^|_)task-([^_.]+)", file_name)
    return found[1] if found else ""


def _words(text: str) -> str:
    """Split ``Comment/SzOnset_1`` into ``sz onset``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.removeprefix("Comment/"))
    return " ".join(re.findall(r"[^\W\d_]+", spaced.casefold()))
