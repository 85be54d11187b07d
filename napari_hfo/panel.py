"""What the HFO panel offers to its pages and tools, which therefore need not import it."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from mne_hfo_plugin.viewing.case import Case

from .jobs import JobBar
from .review_panel import ReviewPanel
from .scene import Scene


class Panel(Protocol):
    """The part of `dock.Dock` that its pages and tools may use."""

    viewer: Any
    scene: Scene
    jobs: JobBar
    review: ReviewPanel
    #: The chosen channel, and the chosen contact.
    channel: str | None
    contact: str | None
    #: The kind of event that the shown area is made of.
    area_kind: str

    #: Qt signals without arguments. Each is sent after the change that it names.
    case_shown: Any
    refreshed: Any
    choice_changed: Any
    blinding_changed: Any

    @property
    def case(self) -> Case:
        """What is shown. Its ``result`` are replaced when the rater changes."""

    @property
    def blinded(self) -> bool:
        """Whether names, labels, rates and the detector's opinion must be hidden from the rater."""

    def say(self, notes: Sequence[str]) -> None:
        """Show warnings or an error, until the next job."""

    def load(self, sources: Callable[[], dict[str, Any]], case: Case | None = None) -> None:
        """In a worker, get arguments for `Case.load`, and add them to the case."""

    def open(self, **sources: Any) -> None:
        """Add files to the case."""

    def refresh(self) -> None:
        """Show the case again, after its review or its resection has changed."""

    def choose(self, channel: str) -> None:
        """Go to a channel: in the table, in the images, and in the review."""

    def choose_contact(self, contact: str) -> None:
        """Go to a contact, and to its busiest channel."""
