"""The rows of controls above the page."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from qtpy.QtCore import QSignalBlocker, Qt, Signal
from qtpy.QtWidgets import (
    QAbstractSpinBox,
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from mne_hfo_plugin.core.events.table import RecordingName
from mne_hfo_plugin.dsp.signal_quality import MAINS_FREQUENCIES
from mne_hfo_plugin.viewing.browsing.filters import Filters
from mne_hfo_plugin.viewing.browsing.pages import RAW, TRACES, Page
from mne_hfo_plugin.viewing.browsing.scales import GAINS, fitting_gain
from mne_hfo_plugin.viewing.browsing.tagging import TIME_NAMES, Tag

from ..keys import VERDICT_KEYS
from . import style
from .arrangement import Display

_PAGE_SECONDS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0)
_CHANNEL_COUNTS = (1, 3, 5, 7, 9, 12, 16, 24, 32, 48, 64)
_ALL_CHANNELS = sys.maxsize
_FIRST_SECONDS = 1.0
_FIRST_COUNT = 5
#: A first look is for seizures and bad channels, which show on a page of clinical EEG.
_LOOK_SECONDS = 10.0
_LOOK_COUNT = 24
_HIGHPASSES = (0.3, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0)  # Hz
_LOWPASSES = (15.0, 30.0, 70.0, 120.0, 300.0)  # Hz
_GROUP_GAP = 12  # pixels
_LEAST_WIDTH = 30  # pixels; on a narrow screen, or with a large font, texts are shortened
_RECORDING_CHARACTERS = 22  # a longer name is whole only in the open list
#: The text and the tip of each key's button.
_BUTTONS = {
    Qt.Key_Left: ("◀", "The page before (←). With Shift, a quarter of a page."),
    Qt.Key_Right: ("▶", "The next page (→ or Space). With Shift, a quarter of a page."),
    Qt.Key_F: ("Fit (F)", "Fit each gain to this page. + and − change all three."),
    Qt.Key_N: ("Next (N)", "Select the next event on this page. P selects the one before."),
    **{key: (item.text, item.tip) for key, item in VERDICT_KEYS.items()},
    Qt.Key_U: ("Undo (U)", "Take back the last mark, verdict or page read."),
    Qt.Key_I: ("From here (I)", "Begin a span at this page's left edge."),
    Qt.Key_O: ("To here (O)", "End the span at this page's right edge, and tag it."),
    Qt.Key_B: ("Bad contact (B)", "Tag a contact of the chosen channel as bad, or take that back."),
    Qt.Key_Delete: ("Remove (Del)", "Remove the tag that is chosen in the list."),
    Qt.Key_Z: ("Undo (Z)", "Take back the last change of the tags."),
    Qt.Key_W: ("Page read whole (W)", "I have read this page whole, and marked every missed HFO."),
}
_EVENT_KEYS = (Qt.Key_N, *VERDICT_KEYS, Qt.Key_U)


class Controls(QWidget):
    """The reader's settings. Only the fields for the time take the keyboard, after a click."""

    #: A button was pressed, which stands for this key.
    pressed = Signal(int)
    display_changed = Signal()
    #: Whether negative is now up.
    polarity_changed = Signal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.recording = _choice({})
        self.recording.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.recording.setMinimumContentsLength(_RECORDING_CHARACTERS)
        self.recording.setMinimumWidth(_LEAST_WIDTH)
        self.start = QDoubleSpinBox(decimals=3, suffix=" s", keyboardTracking=False)
        self.start.setButtonSymbols(QAbstractSpinBox.NoButtons)
        self.start.setFocusPolicy(Qt.ClickFocus)
        self.start.setToolTip("The page's start, in seconds from the recording's first sample.")
        self.seconds = _choice({value: f"{value:g} s" for value in _PAGE_SECONDS}, _FIRST_SECONDS)
        self.seconds.setToolTip("The page's length. The keys , and . shorten and lengthen it.")
        counts = {count: str(count) for count in _CHANNEL_COUNTS} | {_ALL_CHANNELS: "All"}
        self.count = _choice(counts, _FIRST_COUNT)
        self.polarity = _choice({True: "Negative up", False: "Positive up"}, True)
        self.detections = _switch("Show the detector's events (D)")
        self.traces = {trace: _switch(style.TRACE_NAMES[trace]) for trace in TRACES}
        self.gains = {trace: _choice({gain: f"{gain} µV" for gain in GAINS}) for trace in TRACES}
        self.buttons = {key: self._button(key) for key in _BUTTONS}
        self.montage = _choice({})
        self.montage.setSizeAdjustPolicy(QComboBox.AdjustToContents)
        self.highpass = _frequencies(_HIGHPASSES, "A filter of the raw trace, for display only.")
        self.lowpass = _frequencies(_LOWPASSES, "A filter of the raw trace, for display only.")
        self.notch = _frequencies(MAINS_FREQUENCIES, "Hides the mains and its harmonics.")
        self.clock = _switch("Clock", checked=False)
        self.clock.setToolTip("Give the time of day on the axes.")
        self.clock_time = QLineEdit(focusPolicy=Qt.ClickFocus, placeholderText="no clock")
        self.clock_time.setToolTip("The page's start by the clock. Type a time to go there.")
        self.clock_time.setFixedWidth(
            self.fontMetrics().horizontalAdvance("day 10, 00:00:00 ") + 12
        )
        self.candidates = _switch("Rejected candidates (X)", checked=False)
        self.tagging = _switch("Tag (T)", checked=False)
        self.tagging.setToolTip("Tag bad contacts, seizures and time, for the next detection.")
        self.tag_kind = _choice(TIME_NAMES)
        self.tag_list = _choice({})
        self.tag_list.setSizeAdjustPolicy(QComboBox.AdjustToContents)
        self.tag_folder = QToolButton(text="Folder…", focusPolicy=Qt.NoFocus)
        self._tags: list[Tag] = []
        self._is_for_looking = False
        self._unfitted = set(TRACES)
        self._is_gain_set_by_hand = False
        for trace in TRACES:
            self.gains[trace].setToolTip("The microvolts from one channel's line to the next.")
            self.gains[trace].currentIndexChanged.connect(self._on_gain_set)
            self.traces[trace].toggled.connect(self._on_trace_switched)
        self.polarity.currentIndexChanged.connect(self._on_polarity)
        self.detections.toggled.connect(self.display_changed)
        for box in (self.highpass, self.lowpass, self.notch):
            box.currentIndexChanged.connect(self._on_filter)
        self.clock.toggled.connect(self.display_changed)
        self.candidates.toggled.connect(self.display_changed)
        self._lay_out()
        self.tagging.toggled.connect(self._tag_row.setVisible)

    def _button(self, key: int) -> QToolButton:
        text, tip = _BUTTONS[key]
        button = QToolButton(text=text, toolTip=tip, focusPolicy=Qt.NoFocus)
        button.setMinimumWidth(_LEAST_WIDTH)
        button.clicked.connect(lambda: self.pressed.emit(key))
        return button

    def _lay_out(self) -> None:
        buttons = self.buttons
        upper = _row(
            [QLabel("Recording"), self.recording],
            [buttons[Qt.Key_Left], self.start, buttons[Qt.Key_Right]],
            [QLabel("Page"), self.seconds],
            [QLabel("Channels"), self.count],
            [self.polarity],
            None,
            [self.detections],
            [buttons[Qt.Key_W]],
        )
        lower = _row(
            *([self.traces[trace], self.gains[trace]] for trace in TRACES),
            [buttons[Qt.Key_F]],
            None,
            [buttons[key] for key in _EVENT_KEYS],
        )
        middle = _row(
            [QLabel("Montage"), self.montage],
            [QLabel("High-pass"), self.highpass],
            [QLabel("Low-pass"), self.lowpass],
            [QLabel("Notch"), self.notch],
            [self.clock, self.clock_time],
            None,
            [self.candidates],
            [self.tagging],
        )
        tags = _row(
            [QLabel("Tag time as"), self.tag_kind, buttons[Qt.Key_I], buttons[Qt.Key_O]],
            [buttons[Qt.Key_B]],
            [self.tag_list, buttons[Qt.Key_Delete], buttons[Qt.Key_Z]],
            None,
            [self.tag_folder],
        )
        tags.setContentsMargins(0, 0, 0, 0)
        self._tag_row = QWidget(self, visible=False)
        self._tag_row.setLayout(tags)
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 4, 6, 4)
        column.setSpacing(3)
        column.addLayout(upper)
        column.addLayout(middle)
        column.addLayout(lower)
        column.addWidget(self._tag_row)

    def display(self, blinded: bool, clock: float | None) -> Display:
        """Return how the page is to be drawn, given the recording's clock if it has one."""
        return Display(
            traces=tuple(trace for trace in TRACES if self.traces[trace].isChecked()),
            gains={trace: box.currentData() for trace, box in self.gains.items()},
            negative_up=self.polarity.currentData(),
            blinded=blinded,
            clock=clock if self.clock.isChecked() else None,
        )

    def filters(self) -> Filters:
        """Return the filters to look through."""
        return Filters(*(box.currentData() for box in (self.highpass, self.lowpass, self.notch)))

    def set_negative_up(self, negative_up: bool) -> None:
        """Set the polarity. A change of it, here or by the reader, sends ``polarity_changed``."""
        self.polarity.setCurrentIndex(self.polarity.findData(negative_up))

    def suit(self, *, looking: bool) -> None:
        """Set the page for a first look, or for events. Between two of a kind, nothing changes."""
        if looking == self._is_for_looking:
            return
        self._is_for_looking = looking
        seconds, count = (_LOOK_SECONDS, _LOOK_COUNT) if looking else (_FIRST_SECONDS, _FIRST_COUNT)
        self.seconds.setCurrentIndex(self.seconds.findData(seconds))
        self.count.setCurrentIndex(self.count.findData(count))
        for trace, switch in self.traces.items():
            switch.setChecked(trace == RAW or not looking)
        for box in (self.highpass, self.lowpass, self.notch):  # events are judged unfiltered
            box.setCurrentIndex(0)
        self.clock.setChecked(looking)
        self.tagging.setChecked(looking)

    def offer(self, montages: Sequence[str], montage: str, *, events: bool, blinded: bool) -> None:
        """Offer the montages, and only the controls that can be used."""
        with QSignalBlocker(self.montage):
            if list(montages) != list(map(self.montage.itemText, range(self.montage.count()))):
                self.montage.clear()
                self.montage.addItems(montages)
            self.montage.setCurrentText(montage)
        of_events = [self.buttons[key] for key in (*_EVENT_KEYS, Qt.Key_W)]
        for widget in (*of_events, self.detections):
            widget.setVisible(events)
        self.candidates.setVisible(events and not blinded)
        self.montage.setEnabled(not blinded)
        self.tagging.setVisible(not blinded)

    def list_tags(self, tags: Sequence[Tag]) -> None:
        """List a recording's tags, after a line that counts them."""
        if list(tags) != self._tags or not self.tag_list.count():
            self._tags = list(tags)
            self.tag_list.clear()
            self.tag_list.addItems([f"Tags ({len(tags)})", *map(str, tags)])

    def chosen_tag(self) -> Tag | None:
        """Return the tag that is chosen in the list."""
        index = self.tag_list.currentIndex()
        return self._tags[index - 1] if index > 0 else None

    def show_clock(self, text: str) -> None:
        """Show the page's start by the clock. Without a text, the recording has no clock."""
        self.clock.setEnabled(bool(text))
        self.clock_time.setEnabled(bool(text))
        if not (self.clock_time.hasFocus() and self.clock_time.isModified()):
            self.clock_time.setText(text)

    def _on_filter(self) -> None:
        self.unfit_gains(even_if_set_by_hand=False)
        self.display_changed.emit()

    def _on_polarity(self) -> None:
        self.display_changed.emit()
        self.polarity_changed.emit(self.polarity.currentData())

    def list_recordings(self, names: list[RecordingName], current: int, blinded: bool) -> None:
        """Offer the recordings: by their names, or for a blinded rater by their numbers."""
        box = self.recording
        texts = [
            f"Recording {number}" if blinded else str(name)
            for number, name in enumerate(names, start=1)
        ]
        with QSignalBlocker(box):
            if texts != [box.itemText(index) for index in range(box.count())]:
                box.clear()
                box.addItems(texts)
            box.setCurrentIndex(current)

    def limit_count(self, most: int | None) -> None:
        """Offer pages of no more than so many channels, or with None of any number."""
        box = self.count
        for index in range(box.count()):
            box.model().item(index).setEnabled(most is None or box.itemData(index) <= most)
        if most is not None and box.currentData() > most:
            box.setCurrentIndex(box.findData(most))

    def show_start(self, start: float, duration: float) -> None:
        """Show the page's start in its field."""
        with QSignalBlocker(self.start):
            self.start.setMaximum(duration)
            self.start.setValue(start)

    def unfit_gains(self, *, even_if_set_by_hand: bool) -> None:
        """Let the next page with signal set the gains."""
        if even_if_set_by_hand or not self._is_gain_set_by_hand:
            self._unfitted = set(TRACES)
            self._is_gain_set_by_hand = False

    def fit_gains(self, page: Page) -> None:
        """Set each gain that is still open. From then on it stays, so that pages compare."""
        for trace in sorted(self._unfitted):
            gain = fitting_gain(page, trace)
            if gain is not None:
                self._unfitted.remove(trace)
                with QSignalBlocker(self.gains[trace]):
                    self.gains[trace].setCurrentIndex(GAINS.index(gain))

    def enlarge(self, steps: int) -> None:
        """Make all traces larger, or for a negative number smaller."""
        for box in self.gains.values():
            with QSignalBlocker(box):
                step(box, -steps)
        self._on_gain_set()

    def _on_gain_set(self) -> None:
        self._is_gain_set_by_hand = True
        self._unfitted.clear()
        self.display_changed.emit()

    def _on_trace_switched(self) -> None:
        shown = [switch for switch in self.traces.values() if switch.isChecked()]
        for switch in self.traces.values():
            switch.setEnabled(shown != [switch])  # the last one must stay
        self.display_changed.emit()


def step(box: QComboBox, steps: int) -> None:
    """Choose a later or an earlier item, as far as there is one."""
    box.setCurrentIndex(min(max(box.currentIndex() + steps, 0), box.count() - 1))


def _choice(texts: Mapping[Any, str], current: Any = None) -> QComboBox:
    box = QComboBox(focusPolicy=Qt.NoFocus, maxVisibleItems=len(GAINS))
    for value, text in texts.items():
        box.addItem(text, value)
    if current is not None:
        box.setCurrentIndex(list(texts).index(current))
    return box


def _frequencies(offered: Sequence[float], tip: str) -> QComboBox:
    box = _choice({None: "off"} | {hz: f"{hz:g} Hz" for hz in offered})
    box.setToolTip(tip)
    return box


def _switch(text: str, *, checked: bool = True) -> QCheckBox:
    return QCheckBox(text, checked=checked, focusPolicy=Qt.NoFocus)


def _row(*groups: list[QWidget] | None) -> QHBoxLayout:
    """Put groups of widgets in a row. None takes up the spare room."""
    row = QHBoxLayout()
    row.setSpacing(3)
    for number, group in enumerate(groups):
        if group is None:
            row.addStretch()
            continue
        if number:
            row.addSpacing(_GROUP_GAP)
        for widget in group:
            row.addWidget(widget)
    return row
