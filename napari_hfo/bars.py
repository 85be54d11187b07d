"""The panel's rows of controls: the view, the further windows, the rater and the queue."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QPushButton,
    QToolButton,
    QWidget,
)

from mne_hfo_plugin.core.events.kinds import HFO, LABELS, SPIKE
from mne_hfo_plugin.io.reviewing.review import KIND_VERDICTS
from mne_hfo_plugin.viewing import review_queues
from mne_hfo_plugin.viewing.browsing.sources import RecordingFiles
from mne_hfo_plugin.viewing.review_queues import Queue
from mne_hfo_plugin.viewing.reviewed_result import ReviewedResult
from mne_hfo_plugin.viz.style import the_area
from mne_hfo_plugin.workflows.saved_reviews import raters_listed

from .camera import STANDARD_VIEWS
from .forms import DetectForm
from .layers import BRAIN
from .panel import Panel
from .scene import VIEWS
from .widgets import GAP

_HEMISPHERES = {"L and R": None, "L only": "left", "R only": "right"}
_RADIOLOGICAL_TIP = "Radiological: the patient's right on the left, in axial and coronal slices"
_VIEW_GAP = 2  # pixels between the controls, which share a row of 400


class ViewBar(QWidget):
    """A button for each plane and for 3D, and the standard view, hemisphere and convention."""

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._scene = panel.scene
        #: The buttons, by the names in `VIEWS`.
        self.buttons = {name: QPushButton(name, checkable=True) for name in VIEWS}
        self.standard_view = QComboBox(toolTip="Look at the brain in 3D from this side")
        self.standard_view.setPlaceholderText("From…")
        for side in STANDARD_VIEWS:
            self.standard_view.addItem(side.capitalize(), side)
        self.hemisphere = QComboBox(toolTip="Show one hemisphere in 3D. This needs a brain.")
        for text, hemisphere in _HEMISPHERES.items():
            self.hemisphere.addItem(text, hemisphere)
        self.radiological = QPushButton("R|L", checkable=True, toolTip=_RADIOLOGICAL_TIP)
        self.radiological.setAccessibleName("Radiological convention")

        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(_VIEW_GAP)
        self.setStyleSheet("QPushButton { padding-left: 1px; padding-right: 1px }")
        for name, button in self.buttons.items():
            row.addWidget(button)
            button.clicked.connect(partial(self._look, name))
        for box in (self.standard_view, self.hemisphere):
            box.setStyleSheet("QComboBox { padding-left: 3px; padding-right: 0px; min-width: 0px }")
            row.addWidget(box, 1)
        row.addWidget(self.radiological)

        # Only a user's choice sends `activated`, so following the scene does not act on it.
        self.standard_view.activated.connect(self._look_from)
        self.hemisphere.activated.connect(self._show_hemisphere)
        self.radiological.clicked.connect(self._scene.set_radiological)
        self._scene.view_changed.connect(self._follow_scene)
        self._follow_scene()

    def _look(self, view: str, checked: bool = False) -> None:
        self._scene.look(view)
        self._follow_scene()

    def _look_from(self, index: int) -> None:
        self._scene.look_from(self.standard_view.itemData(index))

    def _show_hemisphere(self, index: int) -> None:
        self._scene.show_hemisphere(self.hemisphere.itemData(index))

    def _follow_scene(self) -> None:
        scene = self._scene
        for name, button in self.buttons.items():
            button.setChecked(name == scene.view)
        self.standard_view.setCurrentIndex(self.standard_view.findData(scene.standard_view or ""))
        shown = scene.hemisphere if scene.view == "3D" else None  # a slice shows both
        self.hemisphere.setCurrentIndex(list(_HEMISPHERES.values()).index(shown))
        self.radiological.setChecked(scene.radiological)
        self.hemisphere.setEnabled(BRAIN in scene.layers)


class WindowButton(QPushButton):
    """Makes its window at the first click, and brings it forward at each later one."""

    def __init__(self, text: str, tip: str, make: Callable[[], QWidget]) -> None:
        super().__init__(text, toolTip=tip)
        self._make = make
        #: The window, once it has been opened.
        self.opened: Any = None
        self.clicked.connect(self.open)

    def open(self) -> None:
        """Show the window."""
        if self.opened is None:
            # It has no parent, or it would always cover the main window. It still ends with it.
            self.opened = self._make()
            self.destroyed.connect(self.opened.close)
        if self.opened.isMinimized():
            self.opened.showNormal()
        self.opened.show()
        self.opened.raise_()
        self.opened.activateWindow()


class DetectingPanel(Panel, Protocol):
    """A panel that has the page Detect."""

    detect: DetectForm


def signal_button(panel: DetectingPanel) -> WindowButton:
    """Return the button of the signal browser, which the page Detect opens too."""

    def make() -> QWidget:
        from .browser import Browser  # pyqtgraph loads only when it is needed

        browser = Browser(panel)
        browser.tags.saved.connect(panel.detect.note_tags)
        return browser

    def look(files: RecordingFiles, tags: Path) -> None:
        button.open()
        button.opened.look(files, tags)

    def show_result() -> None:
        if panel.case.result is not None:
            button.opened.show_result()

    button = WindowButton("Signal", "Read the signal page by page, and mark missed events", make)
    button.clicked.connect(show_result)
    panel.detect.recordings_opened.connect(look)
    return button


def planes_button(panel: Panel) -> WindowButton:
    """Return the button of the linked planes."""

    def make() -> QWidget:
        from .planes import Planes

        return Planes(panel)

    return WindowButton("Planes", "Three planes through the contact, and along its shaft", make)


_NAME_WIDTH = 90  # pixels; enough for a surname, and the tabs keep their room
#: The button is no taller than the tabs, and its text is its only arrow.
_CHOOSER_STYLE = "QToolButton {padding: 0 2px} QToolButton::menu-indicator {image: none}"


class RaterBar(QWidget):
    """The rater's name, the raters who have a review, and the switch of the blinded mode.

    `raters` gives what `ReviewedResult.raters` does. It is asked whenever the list is opened.
    """

    def __init__(self, raters: Callable[[], Mapping[str | None, int | None]] = dict) -> None:
        super().__init__()
        self._raters = raters
        # The field takes the focus only on a click, or review keys would be typed into it.
        self.name = QLineEdit(placeholderText="Rater", focusPolicy=Qt.ClickFocus)
        self.name.setToolTip("Each rater has a review of their own")
        self.name.setStyleSheet("padding: 0 2px; min-height: 0")  # to be no taller than the tabs
        self.name.setFixedWidth(_NAME_WIDTH)
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list_raters)
        self.chooser = QToolButton(text="▾", focusPolicy=Qt.NoFocus)
        self.chooser.setToolTip("The raters who have a review of this result")
        self.chooser.setStyleSheet(_CHOOSER_STYLE)
        self.chooser.setPopupMode(QToolButton.InstantPopup)
        self.chooser.setMenu(self.menu)
        self.blind = QCheckBox("Blind", focusPolicy=Qt.NoFocus)
        self.blind.setToolTip("Hide names, labels, rates, images and the detector's opinion")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(GAP)
        row.addWidget(self.name)
        row.addWidget(self.chooser)
        row.addWidget(self.blind)

    def _list_raters(self) -> None:
        self.menu.clear()
        for name, n_actions in self._raters().items():
            text = raters_listed({name: n_actions}).replace("&", "&&")  # Qt takes & for a shortcut
            self.menu.addAction(text).triggered.connect(partial(self._choose, name))
        if self.menu.isEmpty():
            self.menu.addAction("Nobody has reviewed this result").setEnabled(False)

    def _choose(self, name: str | None, checked: bool = False) -> None:
        """Enter a name as if it had been typed."""
        self.name.setText(name or "")
        self.name.editingFinished.emit()


CHANNEL = "Queue of this channel"
AREA = "Queue of the HFO area"
LEAST_CONFIDENT = "Least confident first"
MOST_CONFIDENT = "Most confident first"
AREA_SAMPLE = "Sample of the HFO area"
SAMPLE = "Sample of all channels"
DISAGREEMENTS = "Raters' disagreements"
CANDIDATES = "Rejected candidates"
SHUFFLED = "All events, shuffled"

_OPEN_QUEUES = (
    CHANNEL,
    AREA,
    LEAST_CONFIDENT,
    MOST_CONFIDENT,
    AREA_SAMPLE,
    SAMPLE,
    CANDIDATES,
    DISAGREEMENTS,
)
#: To be in any other queue would say something of an event's channel, kind or other verdicts.
_BLINDED_QUEUES = (SHUFFLED, SAMPLE)
_SAMPLE_SIZES = (10, 20, 50, 100)  # events from each channel
_DEFAULT_SIZE = 20
_OF_THE_AREA = "area"


class QueueBar(QWidget):
    """The choice of a queue, and of its kind or its sample's size."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._blinded = False
        self._area_kind = HFO
        self.source = QComboBox(toolTip="The queue: the events to review, and their order")
        self.kind = QComboBox(toolTip="The kind of event to review")
        self.kind.addItem("Area's kind", _OF_THE_AREA)
        self.kind.addItem("All kinds", None)
        for kind in (*KIND_VERDICTS, SPIKE):
            self.kind.addItem(LABELS[kind], kind)
        self.sample_size = QComboBox(toolTip="The events to draw at random from each channel")
        for size in _SAMPLE_SIZES:
            self.sample_size.addItem(f"{size} each", size)
        self.sample_size.setCurrentIndex(self.sample_size.findData(_DEFAULT_SIZE))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(GAP)
        for box in (self.source, self.kind, self.sample_size):
            box.setFocusPolicy(Qt.TabFocus)
            box.currentIndexChanged.connect(self._on_choice)
            row.addWidget(box, box is self.source)
        self.source.activated.connect(self._on_pick)
        self.reset(blinded=False)

    @property
    def follows_channel(self) -> bool:
        """Whether the queue is that of the chosen channel."""
        return bool(self.source.currentData() == CHANNEL)

    @property
    def samples_area(self) -> bool:
        """Whether the queue is a random sample of the area."""
        return bool(self.source.currentData() == AREA_SAMPLE)

    def reset(self, *, blinded: bool) -> None:
        """Offer the queues that this rater may see, and choose the first, without a signal."""
        self._blinded = blinded
        self.source.blockSignals(True)
        self.source.clear()
        for source in _BLINDED_QUEUES if blinded else _OPEN_QUEUES:
            self.source.addItem(source, source)
        self.source.blockSignals(False)
        self.name_area(self._area_kind)
        self._show_options()

    def name_area(self, kind: str) -> None:
        """Call the area in the queues' names what the area of this kind is called."""
        self._area_kind = kind
        for index in range(self.source.count()):
            text = self.source.itemData(index).replace(the_area(HFO), the_area(kind))
            self.source.setItemText(index, text)

    def queue(
        self, result: ReviewedResult, channel: str | None, area: Sequence[str], area_kind: str
    ) -> Queue:
        """Return the chosen queue. A sample is drawn and saved if the review does not have it."""
        source = self.source.currentData()
        of_the_area = review_queues.kind_for_area(result, area_kind)
        if source in (SAMPLE, AREA_SAMPLE):
            channels = area if source == AREA_SAMPLE else result.events.channels
            drawn = HFO if self._blinded else of_the_area
            size = self.sample_size.currentData()
            return review_queues.sample_queue(result, channels, drawn, size)
        if source == SHUFFLED:
            return review_queues.shuffled_queue(result)
        if source == CANDIDATES:
            return review_queues.candidate_queue(result, [channel, *area] if channel else area)
        kind = of_the_area if self.kind.currentData() == _OF_THE_AREA else self.kind.currentData()
        if source == DISAGREEMENTS:
            return review_queues.disagreement_queue(result, kind)
        if source in (LEAST_CONFIDENT, MOST_CONFIDENT):
            least_first = source == LEAST_CONFIDENT
            return review_queues.confidence_queue(result, kind, least_first=least_first)
        if source == AREA:
            return review_queues.channel_queue(result, area, kind)
        if channel is None:
            return Queue(if_empty="Click a contact or a channel.")
        return review_queues.channel_queue(result, [channel], kind)

    def _show_options(self) -> None:
        is_sample = self.source.currentData() in (SAMPLE, AREA_SAMPLE)
        has_kinds = not is_sample and self.source.currentData() != CANDIDATES
        self.kind.setVisible(has_kinds and not self._blinded)
        self.sample_size.setVisible(is_sample)

    def _on_choice(self, index: int) -> None:
        self._show_options()
        self.changed.emit()

    def _on_pick(self, index: int) -> None:
        """Fill an area's queue anew when it is chosen again, since the area may have moved."""
        if self.source.itemData(index) in (AREA, AREA_SAMPLE):
            self.changed.emit()
