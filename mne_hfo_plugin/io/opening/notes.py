"""From a file's notes to annotations, on the channels that were read and within their time."""

import math
from collections.abc import Sequence
from pathlib import Path

import mne

from ...core.channels.names import fold
from ...core.errors import listing, warn
from ...core.events.kinds import meaning_of
from ...core.layout import Layout
from ...core.periods.episodes import EPISODES
from ..parsing.header import Doubt, Note
from ..signals.selection import marks_bad_time

LENGTH_TOLERANCE = 1.0  # s, by which a sidecar or an annotation may pass the recording's end


class ChannelFinder:
    """Finds the channels of a file that a note means by a name, such as a displayed pair's."""

    def __init__(self, labels: Sequence[str], layout: Layout) -> None:
        self.labels = labels
        self.layout = layout
        self._found: dict[str, tuple[str, ...]] = {label: (label,) for label in labels}

    def __call__(self, name: str) -> tuple[str, ...]:
        """Return the channel of that name, else those that share a contact with it, else none."""
        if name not in self._found:
            self._found[name] = self._spelled(name) or self._touching(name)
        return self._found[name]

    def _spelled(self, name: str) -> tuple[str, ...]:
        key = self.layout.key(name)
        return tuple(
            label
            for label in self.labels
            if fold(label) == fold(name) or self.layout.key(label) == key
        )

    def _touching(self, name: str) -> tuple[str, ...]:
        found = [
            label
            for contact in self.layout.contacts(name)
            for label in self.labels
            if contact in self.layout.contacts(label)
        ]
        if not found and name.count("-") == 1:  # a pair without numbers, such as Cz-Pz
            found = [label for end in name.split("-") for label in self._spelled(end)]
        return tuple(dict.fromkeys(found))


def on_read_channels(
    notes: Sequence[Note], read: Sequence[str], find: ChannelFinder
) -> tuple[list[Note], list[Doubt]]:
    """Put each note on the channels that it means, and name what is lost on the way.

    A note that is left with no channel applies to all. That is right for a seizure or a remark,
    but not for a bad span or for the mark of an HFO, which are dropped.
    """
    present = set(read)
    kept = []
    doubts = []
    for note in notes:
        if not note.channels:
            kept.append(note)
            continue
        meant = dict.fromkeys(label for name in note.channels for label in find(name))
        channels = tuple(label for label in meant if label in present)
        is_bad_span = marks_bad_time(note.text)
        is_hfo = meaning_of(note.text).kind is not None
        if is_hfo and len(note.channels) == 1 and len(meant) > 1:  # it stays on its own pair
            note = note._replace(extras={"channel": note.channels[0], **(note.extras or {})})
        if channels or not (is_bad_span or is_hfo):
            kept.append(note._replace(channels=channels))
        unknown = tuple(name for name in note.channels if not find(name))
        if unknown and (is_bad_span or is_hfo):
            what = "Bad spans" if is_bad_span else "Marks of HFOs"
            effect = "they apply to no channel, so correct the names"
            doubts.append(Doubt(f"{what} on channels that the file lacks", unknown, effect))
    return kept, doubts


def doubts_before_start(notes: Sequence[Note]) -> list[Doubt]:
    """Name the seizures and stimulation that are marked just before the first sample."""
    return [
        Doubt(
            f"A {name} mark before the first sample",
            (f"at {note.onset:g} s",),
            "it is dropped, so check whether the recording begins within it",
        )
        for name, episode in EPISODES.items()
        for note in notes
        if -episode.assumed < note.onset < 0 and not note.duration and episode.matches(note.text)
    ]


def annotations_within(path: Path | str, notes: Sequence[Note], seconds: float) -> mne.Annotations:
    """Return the notes that lie within the recording."""
    kept = []
    outside = []
    for note in notes:
        longest = seconds + abs(note.onset)  # which reaches the end from any onset
        duration = min(note.duration, longest) if note.duration > 0 else 0.0
        if math.isfinite(note.onset) and -duration <= note.onset <= seconds:
            kept.append(note._replace(duration=duration))
        elif not note.onset < seconds + LENGTH_TOLERANCE:  # notes before the start are routine
            outside.append(f"{note.onset:g}")
    if outside:
        warn(
            f"{path} ends at {seconds:g} s, but has annotations at {listing(outside, 3)} s, which "
            "are dropped. Check that the recording is complete."
        )
    return mne.Annotations(
        [note.onset for note in kept],
        [note.duration for note in kept],
        [note.text for note in kept],
        ch_names=[note.channels for note in kept],
        extras=[dict(note.extras or {}) for note in kept],
    )
