"""The browser's window, and its keys."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QVBoxLayout, QWidget

from mne_hfo_plugin.io.reviewing.review import UNREVIEWED
from mne_hfo_plugin.viewing.browsing.marking import lacking_verdicts
from mne_hfo_plugin.viewing.browsing.overlays import PageEvent
from mne_hfo_plugin.viewing.browsing.sources import RecordingFiles

from ..keys import VERDICT_KEYS, key_of
from ..panel import Panel
from .boxes import describe
from .controls import step
from .editing import Editing
from .footer import HINT, TAG_HINT, Footer
from .gestures import Gestures
from .link import PanelLink
from .navigation import Navigation
from .page_view import PageView
from .tag_editing import TagEditing

#: These count once however long they are held.
_SINGLE_KEYS = frozenset(
    {*VERDICT_KEYS, Qt.Key_U, Qt.Key_W, Qt.Key_D, Qt.Key_X, Qt.Key_T, Qt.Key_B, Qt.Key_Z}
)
#: The share of a page by which Shift and an arrow move it.
_NUDGES = {Qt.Key_Left: -0.25, Qt.Key_Right: 0.25}
#: The window's first share of the screen's width and height, which leaves room for its frame.
_WIDTH_SHARE = 0.98
_HEIGHT_SHARE = 0.9


class Browser(QWidget):
    """A window of raw and filtered traces with their events, linked to the HFO panel.

    Parameters
    ----------
    panel : Panel
        The panel whose case is shown, as from `napari_hfo.dock_of`.
    """

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self.setWindowTitle("HFO browser (research software, not a medical device)")
        self.setAttribute(Qt.WA_QuitOnClose, False)  # it must not outlive napari's window
        self.setFocusPolicy(Qt.StrongFocus)
        self.view = PageView()
        self.footer = Footer()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.view, 1)
        column.addWidget(self.footer)
        self._described: PageEvent | None = None
        self._gestures = Gestures(self.view.canvas)
        self.view.drawn.connect(self._describe_page)
        self.view.opened.connect(lambda: self.footer.say(self._hint()))
        self._link = PanelLink(panel, self.view)
        self._navigation = Navigation(self.view)
        self._editing = Editing(self.view, self._link, self.footer)
        self._gestures.channel_clicked.connect(self._link.choose)
        self._gestures.event_clicked.connect(self._select)
        self._gestures.marked.connect(self._editing.add)
        self._gestures.moved.connect(self._editing.move)
        self._gestures.wheel_turned.connect(self._navigation.turn_wheel)
        self.tags = TagEditing(self.view, self.footer)
        self._gestures.spanned.connect(self.tags.add_span)
        self._navigation.refused.connect(partial(self.footer.say, refusal=True))
        self.view.controls.tagging.toggled.connect(self._on_tagging)
        self.view.controls.clock_time.editingFinished.connect(self.setFocus)
        self._commands = self._key_commands()
        self.view.controls.pressed.connect(self._press)
        self.view.controls.start.editingFinished.connect(self.setFocus)
        screen = self.screen().availableGeometry()
        self.resize(round(_WIDTH_SHARE * screen.width()), round(_HEIGHT_SHARE * screen.height()))
        self.setFocus()

    def look(self, files: RecordingFiles, tags: Path) -> None:
        """Show recordings before any detection, with the tags in a file."""
        self.view.look(files, tags)
        self.tags.warn_if_unwritable()

    def show_result(self) -> None:
        """End a first look, and show the panel's result."""
        if self.view.result is None:
            self._link.show_result()

    def _on_tagging(self, is_on: bool) -> None:
        self._gestures.spans_time = is_on
        self.footer.say(self._hint())

    def _hint(self) -> str:
        if self._gestures.spans_time:
            return TAG_HINT
        return HINT if self.view.review else ""

    def _undo(self) -> None:
        """Take back a change of the tags while the reader is tagging, and else of the review."""
        (self.tags if self._gestures.spans_time else self._editing).undo()

    def _cancel(self) -> None:
        self._gestures.cancel()
        self.tags.cancel()

    def _key_commands(self) -> dict[int, Callable[[], None]]:
        controls = self.view.controls
        navigation = self._navigation
        verdicts = {
            key: partial(self._editing.decide, item.verdict) for key, item in VERDICT_KEYS.items()
        }
        return {
            **verdicts,
            Qt.Key_U: self._undo,
            Qt.Key_W: self._editing.read_whole,
            Qt.Key_Escape: self._cancel,
            Qt.Key_N: partial(self._step_event, 1),
            Qt.Key_P: partial(self._step_event, -1),
            Qt.Key_Left: partial(navigation.turn, -1),
            Qt.Key_Right: partial(navigation.turn, 1),
            Qt.Key_Space: partial(navigation.turn, 1),
            Qt.Key_Home: partial(navigation.go_to, 0.0),
            Qt.Key_End: partial(navigation.go_to, math.inf),
            Qt.Key_Up: partial(self._step_channel, -1),
            Qt.Key_Down: partial(self._step_channel, 1),
            Qt.Key_PageUp: partial(navigation.scroll_pages, -1),
            Qt.Key_PageDown: partial(navigation.scroll_pages, 1),
            Qt.Key_Comma: partial(step, controls.seconds, -1),
            Qt.Key_Period: partial(step, controls.seconds, 1),
            Qt.Key_Plus: partial(controls.enlarge, 1),
            Qt.Key_Equal: partial(controls.enlarge, 1),  # + without Shift on many keyboards
            Qt.Key_Minus: partial(controls.enlarge, -1),
            Qt.Key_F: self.view.fit_gains,
            Qt.Key_D: controls.detections.toggle,
            Qt.Key_X: controls.candidates.toggle,
            Qt.Key_T: self.tags.toggle,
            Qt.Key_I: self.tags.begin_span,
            Qt.Key_O: self.tags.end_span,
            Qt.Key_B: self.tags.ask_for_bad_contact,
            Qt.Key_Delete: self.tags.remove_chosen,
            Qt.Key_Z: self.tags.undo,
        }

    def keyPressEvent(self, event: Any) -> None:
        """Do what a key stands for."""
        key = key_of(event)
        is_typing = self.focusWidget() in (self.view.controls.start, self.view.controls.clock_time)
        if key is None or key not in self._commands or is_typing:
            super().keyPressEvent(event)
        elif event.modifiers() & Qt.ShiftModifier and key in _NUDGES:
            self._navigation.turn(_NUDGES[key])
        elif not (event.isAutoRepeat() and key in _SINGLE_KEYS):
            self._press(key)

    def showEvent(self, event: Any) -> None:
        """Read the page. While the window is closed, it follows the panel without reading."""
        super().showEvent(event)
        self.view.retry()
        self.view.read()

    def _press(self, key: int) -> None:
        self._commands[key]()

    def _select(self, event: PageEvent) -> None:
        self._link.select(event.row)
        self._describe_page()

    def _step_event(self, count: int) -> None:
        events = self.view.canvas.drawn_events()
        selected = self.view.canvas.selected_event()
        if not events or not self.view.is_current:
            return
        if selected is None:
            self._select(events[0 if count > 0 else -1])
        else:
            self._select(events[(events.index(selected) + count) % len(events)])

    def _step_channel(self, count: int) -> None:
        if self.view.session is None:
            return
        channel = self.view.session.position.channel_beside(count)
        if channel is not None:
            self._link.choose(channel)

    def _describe_page(self) -> None:
        """Count the page's open detections, and describe the selected event if it has changed."""
        canvas = self.view.canvas
        waiting = sum(event.verdict == UNREVIEWED for event in canvas.overlay.events)
        is_counted = canvas.page is not None and self.view.review and self.view.shows_detections
        self.footer.tally.setText(lacking_verdicts(waiting) if is_counted else "")
        self.footer.legend.setVisible(self.view.review is not None)
        event = canvas.selected_event()
        if event != self._described:
            self._described = event
            self.footer.say(self._hint() if event is None else describe(event))
