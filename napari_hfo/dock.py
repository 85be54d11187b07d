"""The HFO panel."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import Qt, QTimer, Signal
from qtpy.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QSplitter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from mne_hfo_plugin.clinical.area import HFOArea
from mne_hfo_plugin.clinical.focality import not_focal_text
from mne_hfo_plugin.core.choices import AREA_RULES
from mne_hfo_plugin.core.errors import HFOError, listing
from mne_hfo_plugin.core.events.kinds import LABELS
from mne_hfo_plugin.viz.style import title
from mne_hfo_plugin.workflows.case import Case
from mne_hfo_plugin.workflows.moved_recordings import locate_recording

from .channel_table import ChannelTable
from .forms import DetectForm, ImagesForm
from .jobs import JobBar
from .layers import CONTACTS, MASK, OVERLAYS, SOURCES
from .review_keys import ReviewKeys
from .review_panel import ReviewPanel
from .scene import VIEWS, Scene

_SYMBOLS = {"square": "□", "diamond": "◇", "disc": "○"}
_GAP = 3  # pixels between widgets: a screen 768 high has none to spare
_NOTE_LINES = 2  # longer warnings scroll, and leave the table its rows


class Dock(QWidget):
    """Detect, choose the area's rule, review events and edit the resection, on one `case`."""

    case_shown = Signal()
    refreshed = Signal()
    choice_changed = Signal()
    blinding_changed = Signal()

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.viewer, self.scene = napari_viewer, Scene(napari_viewer)
        self.channel: str | None = None
        self.contact: str | None = None
        self.blinded = False
        self.notes = QLabel(wordWrap=True, textFormat=Qt.PlainText, styleSheet="color: #F0E442")
        self.summary = QLabel(wordWrap=True, textFormat=Qt.PlainText)
        self.jobs, self.table, self.review = JobBar(self.say), ChannelTable(), ReviewPanel()
        self.kind, self.rule, self.colour = QComboBox(), QComboBox(), QComboBox()
        self.rule.addItems(AREA_RULES)
        self.detect, self.images = DetectForm(self), ImagesForm(self)
        self.views = {name: QPushButton(name) for name in VIEWS}
        self._dropped_recordings: list[Path] = []
        self._lay_out()
        for name, button in self.views.items():
            button.clicked.connect(lambda _=False, name=name: self.scene.look(name))
        for box in (self.kind, self.rule, self.colour):
            box.currentIndexChanged.connect(self.refresh)
        self.table.chosen.connect(self.choose)
        self.review.decided.connect(self.refresh)
        self.review.moved.connect(self.choose)
        self.review.recording_wanted.connect(self._ask_for_recording)
        self._painted = QTimer(self, singleShot=True, interval=120, timeout=self._on_paint)
        self._dropped = QTimer(self, singleShot=True, interval=50, timeout=self._take_over)
        # Once the panel has taken its share of the window.
        self._fit = QTimer(self, singleShot=True, interval=100, timeout=self.scene.fit)
        self.viewer.layers.events.inserted.connect(self._on_layer)
        self.viewer.layers.events.removed.connect(self._on_mask)
        self._dropped.start()
        self.say([])
        self.refresh()
        self._keys = ReviewKeys(self)

    def _lay_out(self) -> None:
        key = " &nbsp; ".join(
            f'<span style="color: {colour}">{_SYMBOLS[symbol]} {name}</span>'
            for name, symbol, _, colour in reversed(OVERLAYS.values())
        )
        results, split = QWidget(), QSplitter(Qt.Vertical)
        split.addWidget(self.table)
        split.addWidget(self.review)
        split.setChildrenCollapsible(False)  # an event that is folded away cannot be judged
        split.setSizes([300, 400])
        inner = QVBoxLayout(results)
        inner.addLayout(_row(QLabel("Area"), self.kind, self.rule, self.colour))
        inner.addWidget(self.summary)
        inner.addWidget(split, 1)
        self.tabs = QTabWidget()
        for name, page in {
            "Results": results,
            "Detect": self.detect,
            "Images": self.images,
        }.items():
            self.tabs.addTab(page, name)
        outer = QVBoxLayout(self)
        outer.addLayout(_row(*self.views.values()))
        self._notes_area = QScrollArea(widgetResizable=True, frameShape=QFrame.NoFrame)
        self._notes_area.setWidget(self.notes)
        self._notes_area.setFixedHeight(_NOTE_LINES * self.fontMetrics().lineSpacing() + 2 * _GAP)
        outer.addWidget(QLabel(f"{key} &nbsp; × Not analysed"))
        outer.addWidget(self.tabs, 1)
        outer.addWidget(self.jobs)
        outer.addWidget(self._notes_area)
        for layout in (inner, outer):
            layout.setContentsMargins(_GAP, _GAP, _GAP, _GAP)
            layout.setSpacing(_GAP)
        self.setMinimumWidth(400)

    @property
    def case(self) -> Case:
        """What is shown."""
        return self.scene.case

    def say(self, notes: Sequence[str]) -> None:
        """Show warnings or an error, until the next job."""
        self.notes.setText("\n".join(notes))
        self._notes_area.setVisible(bool(notes))

    def press(self, key: int) -> None:
        """Do what a review key stands for. If the event is out of sight, only bring it forward."""
        if self.case.findings is None:
            return
        covered = self.isVisible() and self.review.visibleRegion().isEmpty()
        if covered or not self.review.isVisibleTo(self):
            self.tabs.setCurrentIndex(0)
            (self.parentWidget() or self).raise_()
            self.review.status.setText("Not recorded: the event was hidden. Press the key again.")
            return
        _, action = self.review.commands[key]
        action()

    def drop_recording(self, path: Path) -> None:
        """Use a recording for the events shown if it is theirs, and else offer to detect in it."""
        self._dropped_recordings.append(path.absolute())
        self._dropped.start()

    def _take_recording(self, path: Path) -> None:
        findings = self.case.findings
        if findings is None:
            self._offer_detection(path)
            return

        def is_of_the_events() -> bool:
            try:
                locate_recording(findings.events, path)
            except HFOError:
                return False
            return True

        def show(found: bool) -> None:
            if found:
                self.detect.propose(path)
                self.tabs.setCurrentIndex(0)
                self.review.step(0)
                self.say([f"The events shown are from {path.name}."])
            else:
                self._offer_detection(path, "It is not the recording of the events shown.")

        self.jobs.start(is_of_the_events, show)

    def _offer_detection(self, path: Path, *remarks: str) -> None:
        self.detect.propose(path)
        self.tabs.setCurrentWidget(self.detect)
        self.say([f"Press Run to detect HFOs in {path.name}.", *remarks])

    def _ask_for_recording(self) -> None:
        findings = self.case.findings
        if findings is None:
            return
        start = str(findings.folder or "")
        if path := QFileDialog.getOpenFileName(self, "Where is the recording now?", start)[0]:
            self.jobs.start(
                lambda: locate_recording(findings.events, path), lambda _: self.review.step(0)
            )

    def load(self, sources: Callable[[], dict[str, Any]], case: Case | None = None) -> None:
        """In a worker, get arguments for `Case.load`, and add them to the case."""
        case = copy.copy(self.case) if case is None else case

        def work() -> Case:
            case.load(**sources())
            return case

        self.jobs.start(work, self.show_case)

    def open(self, **sources: Any) -> None:
        """Add files to the case. A second result starts a new case: it may be another patient's."""
        fresh = "results" in sources and self.case.findings is not None
        self.load(lambda: sources, Case() if fresh else None)

    def show_case(self, case: Case, notes: Sequence[str] | None = None) -> None:
        """Show a case in place of the present one."""
        case.margin = self.images.margin.value()
        self.scene.show(case)
        self.channel = None
        self.contact = None
        findings = case.findings
        scores = list(findings.events.channel_scores) if findings else []
        choices = [
            (
                self.kind,
                {kind: LABELS[kind] for kind in (findings.kinds if findings else ())},
                case.area.kind,
            ),
            (
                self.colour,
                {name: f"by {name.replace('_', ' ')}" for name in ("rate", *scores)},
                "positive" if "positive" in scores else "rate",
            ),
        ]
        for box, items, current in choices:
            box.blockSignals(True)
            box.clear()
            for value, text in items.items():
                box.addItem(text, value)
            box.setCurrentIndex(box.findData(current))
            box.blockSignals(False)
        self.colour.setVisible(bool(scores))
        if CONTACTS in self.scene.layers:
            self.scene.layers[CONTACTS].mouse_drag_callbacks.append(self._on_click)
        if MASK in self.scene.layers:
            mask = self.scene.layers[MASK]
            self._voxels = int(np.count_nonzero(mask.data))
            for event in (
                mask.events.paint,
                mask.events.set_data,
                mask.events.labels_update,
                mask.events.data,
            ):  # undo has no event of its own
                event.connect(self._on_mask)
        self._fit.start()
        if notes is not None:
            self.say(notes)
        self.review.open(findings, None)
        self.case_shown.emit()
        self.refresh()
        if findings:
            self.tabs.setCurrentIndex(0)
            rates = case.picture().channels["rate"]
            if rates.notna().any():
                self.choose(rates.idxmax())

    def refresh(self, *_: Any) -> None:
        """Show the case with the chosen kind and rule."""
        case = self.case
        case.area = HFOArea(self.kind.currentData() or case.area.kind, self.rule.currentText())
        picture, column = case.picture(), self.colour.currentData() or "rate"
        shown = f"{title(case.area.kind)} per min" if column == "rate" else column.replace("_", " ")
        caption = ("Simulated. " if case.patient.simulated else "") + f"Colour: {shown}"
        self.scene.update(picture, column, caption if case.findings else "")
        self.table.fill(picture.channels)
        area = picture.channels.index[picture.channels["hfo_area"]]
        source = "the mask" if case.mask_decides else "the labels"
        if case.mask_decides and not case.links[area].any().all():
            source += ", and the labels where a contact has no place"
        ratio = "undefined" if np.isnan(picture.ratio) else f"{picture.ratio:.2f}, by {source}"
        caution = ""
        if picture.focal is False:
            caution = not_focal_text(case.area.kind, not area.empty) + "\n"
        self.summary.setText(
            f"{caution}HFO area: {listing(area) or 'empty'}\nResection ratio: {ratio}"
            if case.findings
            else "No events yet: see Detect."
        )
        self.refreshed.emit()

    def choose(self, channel: str) -> None:
        """Go to a channel: in the table, in the images, and in the review."""
        self.channel = channel
        self.table.select(channel)
        contacts = self.case.links.index[self.case.links[channel]]
        if self.contact not in contacts:
            self.contact = contacts[0] if len(contacts) else None
        self.scene.go_to(contacts)
        self.review.open(self.case.findings, channel)
        self.choice_changed.emit()

    def choose_contact(self, contact: str) -> None:
        """Go to a contact's busiest channel; on a second click, to its other one."""
        rates = self.case.picture().channels["rate"]
        channels = rates[self.case.links.loc[contact]].sort_values(ascending=False).index.tolist()
        self.contact = contact
        if channels:
            turn = channels.index(self.channel) + 1 if self.channel in channels else 0
            self.choose(channels[turn % len(channels)])
            self.review.setFocus()
        else:
            self.scene.go_to([contact])
            self.choice_changed.emit()

    def _on_click(self, layer: Any, event: Any) -> Any:
        index = layer.get_value(
            event.position,
            view_direction=event.view_direction,
            dims_displayed=event.dims_displayed,
            world=True,
        )
        start = np.array(event.pos)
        yield
        while event.type == "mouse_move":
            yield
        if index is not None and np.abs(event.pos - start).max() < 4:  # a click, and no drag
            self.choose_contact(self.case.places.index[index])

    def _on_mask(self, event: Any) -> None:
        self._painted.start()

    def _on_paint(self) -> None:
        case, layer = self.case, self.scene.layers.get(MASK)
        if layer is None or case.mask is None:
            return
        if layer not in self.viewer.layers:  # deleted, so the labels hold again
            case.mask_decides = False
        elif not np.may_share_memory(layer.data, case.mask.data):
            case.mask, case.mask_decides = replace(case.mask, data=np.asarray(layer.data).T), True
        elif np.count_nonzero(layer.data) != self._voxels:
            case.mask_decides = True
        else:
            return
        self._voxels = int(np.count_nonzero(layer.data))
        case.measure_mask()
        self.refresh()

    def _on_layer(self, event: Any) -> None:
        if SOURCES in event.value.metadata:
            self._dropped.start()

    def _take_over(self) -> None:
        """Make what was dropped on the window a part of the case."""
        dropped = [layer for layer in self.viewer.layers if SOURCES in layer.metadata]
        if dropped or self._dropped_recordings:
            self._dropped.start()  # to come back for whatever has to wait
        if self.jobs.busy:
            return
        if dropped:
            parts = [layer.metadata.pop(SOURCES) for layer in dropped]
            self.scene.stand_ins += dropped
            self.open(**{name: value for part in parts for name, value in part.items()})
            self.say(["Placing what was dropped. Until then, it may lie in the wrong frame."])
        elif self._dropped_recordings:
            self._take_recording(self._dropped_recordings.pop(0))


def _row(*widgets: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget, not isinstance(widget, QLabel))
    return row
