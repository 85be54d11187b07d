"""The controls and keys that move the page."""

from collections.abc import Callable

from qtpy.QtCore import QObject, Signal

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.viewing.browsing.position import Position
from mne_hfo_plugin.viewing.browsing.scales import clock_offset, time_of_clock

from ..widgets import WHEEL_NOTCH
from .page_view import PageView


class Navigation(QObject):
    """Changes a view's position, and has the new page read."""

    #: Why the page stays where it is.
    refused = Signal(str)

    def __init__(self, view: PageView) -> None:
        super().__init__(view)
        self._view = view
        self._wheel = 0
        view.controls.recording.currentIndexChanged.connect(self._open_recording)
        view.controls.start.valueChanged.connect(self.go_to)
        view.controls.clock_time.returnPressed.connect(self._go_to_clock_time)
        view.controls.montage.currentTextChanged.connect(self._set_montage)
        view.controls.seconds.currentIndexChanged.connect(self._set_seconds)
        view.controls.count.currentIndexChanged.connect(self._set_count)
        view.scroll_bar.valueChanged.connect(self._scroll_to)
        view.night.time_clicked.connect(self._centre_on)

    def move(self, change: Callable[[Position], None]) -> None:
        """Apply a change to the position, if there is one."""
        if self._view.session is not None:
            try:
                change(self._view.session.position)
            except (HFOError, OSError) as error:
                self.refused.emit(str(error))
            self._view.read()

    def go_to(self, start: float) -> None:
        """Start the page at a time."""
        self.move(lambda position: position.go_to(start))

    def turn(self, pages: float) -> None:
        """Go forwards, or for a negative number backwards, by so many pages."""
        self.move(lambda position: position.turn(pages))

    def scroll_pages(self, pages: int) -> None:
        """Show the channels below, or for a negative number above, those on the page."""
        bar = self._view.scroll_bar
        bar.setValue(bar.value() + pages * bar.pageStep())

    def turn_wheel(self, angle: int) -> None:
        """Scroll by a channel for each notch of the wheel."""
        self._wheel += angle
        notches = int(self._wheel / WHEEL_NOTCH)
        self._wheel -= notches * WHEEL_NOTCH
        self._view.scroll_bar.setValue(self._view.scroll_bar.value() - notches)

    def _open_recording(self, index: int) -> None:
        self._view.controls.unfit_gains(even_if_set_by_hand=False)
        session = self._view.session
        if session is not None:
            self.move(lambda position: session.open(position.source.recordings[index]))

    def _set_montage(self, montage: str) -> None:
        self.move(lambda _: self._view.set_montage(montage))

    def _go_to_clock_time(self) -> None:
        field = self._view.controls.clock_time
        typed = field.text()
        field.setModified(False)

        def go(position: Position) -> None:
            offset = clock_offset(position.coverage)
            if offset is not None:
                duration = position.coverage.duration
                position.go_to(time_of_clock(typed, offset, duration, position.start))

        self.move(go)

    def _centre_on(self, time: float) -> None:
        self.move(lambda position: position.centre_on(time))

    def _scroll_to(self, first: int) -> None:
        self.move(lambda position: position.scroll_to(first))

    def _set_seconds(self) -> None:
        seconds = self._view.controls.seconds.currentData()
        event = self._view.canvas.selected_event()
        around = None if event is None else (event.start + event.stop) / 2
        self.move(lambda position: position.set_seconds(seconds, around))

    def _set_count(self) -> None:
        self.move(lambda position: position.set_count(self._view.controls.count.currentData()))
