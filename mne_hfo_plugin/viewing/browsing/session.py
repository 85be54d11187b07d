"""All that the browser holds: a signal, the place in it, its tags, and its review if it has one."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ...core.choices import CONTACTS_MONTAGE, MONTAGES
from ...core.errors import HFOError, HFOWarning
from ...core.events.table import RecordingName
from ...core.feedback.notes import ignoring_warnings
from ...workflows.account import SavedAccount
from ...workflows.analysis import Analysis
from ..reviewed_result import ReviewedResult
from .marking import Marking
from .overlays import Overlays
from .position import Position
from .sources import AnalysedSignal, MontagedSignal, RecordingFiles, Signal
from .tagging import Tag, Tagging

#: Stands among the montages for the signal in which a result's events were found.
AS_ANALYSED = "as analysed"


class Reviewing:
    """What the browser holds of one rater's review of one result."""

    def __init__(self, result: ReviewedResult) -> None:
        self.result = result
        self.overlays = Overlays(result)
        self.marking = Marking(result)


@dataclass
class Session:
    """One patient's recordings in the browser, before a detection or after it."""

    signal: Signal
    montage: str
    position: Position
    tagging: Tagging
    review: Reviewing | None = None

    @classmethod
    def of_recordings(cls, files: RecordingFiles, tags: Path, seconds: float, count: int) -> Self:
        """Start on recordings without events, in the montage that their analysis would use."""
        tagging = Tagging(files, tags)
        first = files.names[0]
        with ignoring_warnings(HFOWarning):
            montage = files.analysis.montage_for(files.raw(first))
        signal = MontagedSignal(files, montage, tagging.of)
        return cls(signal, montage, Position(signal, signal.layout(first), seconds, count), tagging)

    @classmethod
    def of_result(cls, result: ReviewedResult, seconds: float, count: int) -> Self:
        """Start on the signal that was analysed. No file of a recording is opened yet."""
        analysis = Analysis()
        tags = None
        if result.folder is not None:
            # Without an account, the other montages are those of the default analysis.
            with suppress(HFOError), ignoring_warnings(HFOWarning):
                account = SavedAccount(result.folder)
                tags = account.tags_file()
                analysis = account.restored(account.recordings()).analysis
        signal = AnalysedSignal(result.events)
        position = Position(signal, signal.layout(signal.recordings[0]), seconds, count)
        tagging = Tagging(RecordingFiles.of_events(result.events, analysis), tags)
        return cls(signal, AS_ANALYSED, position, tagging, Reviewing(result))

    @property
    def shown_review(self) -> Reviewing | None:
        """The review, while the signal shown is the one in which its events were found."""
        return self.review if self.montage == AS_ANALYSED else None

    @property
    def montages(self) -> list[str]:
        """The montages on offer."""
        analysed = [AS_ANALYSED] if self.review else []
        contacts = [CONTACTS_MONTAGE] if self.tagging.files.analysis.reference else []
        return [*analysed, *(name for name in MONTAGES if name != "auto"), *contacts]

    def set_montage(self, montage: str) -> None:
        """Show another montage, or the same one with the present tags. The place stays."""
        signal: Signal
        if montage == AS_ANALYSED and self.review is not None:
            signal = AnalysedSignal(self.review.result.events)
        else:
            signal = MontagedSignal(self.tagging.files, montage, self.tagging.of)
        self.position.change_source(signal, signal.layout(self.position.recording))
        self.signal = signal
        self.montage = montage

    def open(self, recording: RecordingName) -> None:
        """Go to the start of a recording."""
        self.position.layout = self.signal.layout(recording)
        self.position.open(recording)

    def choose(self, channel: str) -> None:
        """Go to one of the result's channels, or in another montage to one that has its contact."""
        shown = channel if self.shown_review else self.position.counterpart(channel)
        if shown is not None:
            self.position.choose(shown)

    def reveal(self, recording: RecordingName, channel: str, start: float, stop: float) -> None:
        """Bring the time and the contact of one of the result's events into sight."""
        if recording != self.position.recording:
            self.open(recording)
        shown = channel if self.shown_review else self.position.counterpart(channel)
        self.position.reveal(recording, shown or self.position.channels[0], start, stop)

    def tags(self) -> list[Tag]:
        """Return the tags of the recording shown; none if they or their file cannot be read."""
        with suppress(HFOError, OSError):  # the page, or the next tag, says why
            return self.tagging.listed(self.position.recording)
        return []

    def chosen_contacts(self) -> list[str]:
        """Return the file's channels that the chosen one stands for: two, if it is a pair."""
        position = self.position
        if position.chosen is None:
            raise HFOError("No channel is chosen. Click its trace first.")
        labels = position.coverage.origins.get(position.chosen, [position.chosen])
        return self.tagging.contacts_of(position.recording, labels)
