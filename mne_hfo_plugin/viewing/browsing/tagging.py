"""What a reader's gestures do to the tags. Each is saved at once, and returns a sentence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.errors import HFOError
from ...core.events.table import RecordingName
from ...io.signals.raw_layouts import layout_of
from ...workflows.tags import (
    ANALYSE,
    LEAVE_OUT,
    SEIZURE,
    RecordingTags,
    Tags,
    read_tags,
    signature_of,
)
from .sources import RecordingFiles

BAD = "bad"
#: What a reader calls each kind of tagged time.
TIME_NAMES = {SEIZURE: "seizure", ANALYSE: "time to analyse", LEAVE_OUT: "time to leave out"}
_DECIMALS = 3  # a tag's ends are kept to the millisecond


@dataclass(frozen=True)
class Tag:
    """A bad `channel` of the file, or a span of one of `TIME_NAMES`."""

    kind: str
    channel: str = ""
    start: float = 0.0
    stop: float = 0.0

    def __str__(self) -> str:
        if self.kind == BAD:
            return f"bad contact {self.channel}"
        return f"{TIME_NAMES[self.kind]}, {self.start:.1f}–{self.stop:.1f} s"


class Tagging:
    """The tags of some recordings, in the file at `path`. What cannot be done raises `HFOError`."""

    def __init__(self, files: RecordingFiles, path: Path | None) -> None:
        self.files = files
        self.path = path
        self._saved: Tags | None = None
        self._signatures: dict[RecordingName, str] = {}
        self._before: list[tuple[RecordingName, RecordingTags]] = []

    def of(self, recording: RecordingName) -> RecordingTags:
        """Return a recording's tags. It is not opened unless there are some."""
        none = RecordingTags(str(recording))
        if self.path is None:
            return none
        if self._saved is None:
            self._saved = _read(self.path)
        saved = self._saved.recordings
        return saved.get(self._signature(recording), none) if saved else none

    def listed(self, recording: RecordingName) -> list[Tag]:
        """Return a recording's tags one by one: the channels, and then the spans in time."""
        tags = self.of(recording)
        spans = [Tag(kind, "", *span) for kind, own in tags.times.items() for span in own]
        return [*(Tag(BAD, name) for name in tags.bad), *sorted(spans, key=lambda tag: tag.start)]

    def contacts_of(self, recording: RecordingName, labels: Sequence[str]) -> list[str]:
        """Return the file's own names for labels, which a result may spell as another file does."""
        raw = self.files.raw(recording)
        layout = layout_of(raw)
        by_key = {layout.key(name): name for name in raw.ch_names}
        names = [name if name in raw.ch_names else by_key.get(layout.key(name)) for name in labels]
        if None in names:
            raise HFOError("The file has no such channel. Choose the montage none, and tag there.")
        return list(filter(None, names))

    def add(self, recording: RecordingName, tag: Tag) -> str:
        """Tag a channel, or a span. Spans of one kind that touch are joined."""
        tags = self._current(recording)
        if tag.kind == BAD:
            changed = replace(tags, bad=tuple(dict.fromkeys([*tags.bad, tag.channel])))
        else:
            duration = self.files.raw(recording).duration
            start, stop = (round(float(time), _DECIMALS) for time in (tag.start, tag.stop))
            tag = replace(tag, start=max(start, 0.0), stop=min(stop, float(duration)))
            if tag.stop <= tag.start:
                raise HFOError("A span must end after its start, within the recording.")
            spans = [*tags.times.get(tag.kind, ()), (tag.start, tag.stop)]
            changed = tags.with_spans(tag.kind, spans)
        self._change(recording, tags, changed)
        return f"Tagged: {tag}."

    def remove(self, recording: RecordingName, tag: Tag) -> str:
        """Take one of the `listed` tags away."""
        tags = self._current(recording)
        if tag.kind == BAD:
            changed = replace(tags, bad=tuple(name for name in tags.bad if name != tag.channel))
        else:
            others = [
                span for span in tags.times.get(tag.kind, ()) if span != (tag.start, tag.stop)
            ]
            changed = tags.with_spans(tag.kind, others)
        self._change(recording, tags, changed)
        return f"Removed: {tag}."

    def undo(self) -> str:
        """Take back the last change."""
        if not self._before:
            raise HFOError("There is no change of the tags to undo.")
        recording, tags = self._before[-1]
        self._save(recording, tags)
        self._before.pop()
        return f"Took back the last change of the tags of {recording}."

    def move_to(self, path: Path) -> None:
        """Use another file from now on. It gains the present tags, and keeps its own."""
        present = {} if self.path is None else _read(self.path).recordings
        joined = dict(_read(path).recordings)
        for signature, tags in present.items():
            joined[signature] = _united(joined.get(signature, tags), tags)
        tags_there = Tags(path, joined)
        tags_there.save()
        self.path = path
        self._saved = tags_there
        self._before.clear()

    def _signature(self, recording: RecordingName) -> str:
        if recording not in self._signatures:
            self._signatures[recording] = signature_of(self.files.raw(recording))
        return self._signatures[recording]

    def _current(self, recording: RecordingName) -> RecordingTags:
        """Return what is on disk now, since another window may have changed it."""
        self._saved = None
        return self.of(recording)

    def _change(self, recording: RecordingName, old: RecordingTags, new: RecordingTags) -> None:
        self._save(recording, new)
        self._before.append((recording, old))

    def _save(self, recording: RecordingName, tags: RecordingTags) -> None:
        if self.path is None:
            raise HFOError("The tags have no folder yet.")
        recordings = {**_read(self.path).recordings, self._signature(recording): tags}
        changed = Tags(self.path, recordings)
        changed.save()
        self._saved = changed


def _read(path: Path) -> Tags:
    return read_tags(path) if path.exists() else Tags(path)


def _united(first: RecordingTags, second: RecordingTags) -> RecordingTags:
    united = replace(first, bad=tuple(dict.fromkeys([*first.bad, *second.bad])))
    for kind, spans in second.times.items():
        united = united.with_spans(kind, [*first.times.get(kind, ()), *spans])
    return united
