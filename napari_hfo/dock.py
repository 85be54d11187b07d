"""The HFO panel."""

import copy
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import QSignalBlocker, Qt, QTimer, Signal
from qtpy.QtWidgets import (
    QComboBox,
    QFrame,
    QLabel,
    QScrollArea,
    QSplitter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from mne_hfo_plugin.core.choices import AREA_RULES
from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.core.events import HFOEvents
from mne_hfo_plugin.core.events.kinds import AUTO, HFO, LABELS
from mne_hfo_plugin.core.feedback.notes import noting_warnings
from mne_hfo_plugin.io.reviewing.files import check_rater, rater_key
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.viewing.review_queues import Queue
from mne_hfo_plugin.viz.style import area_name

from .bars import QueueBar, RaterBar, ViewBar, planes_button, signal_button
from .blinding import LayerCover
from .channel_table import ChannelTable
from .contacts_form import ContactsForm
from .dropped_files import DroppedFiles
from .forms import DetectForm, ImagesForm, SaveForm
from .jobs import JobBar
from .layers import CONTACTS
from .mask_painting import MaskPainting
from .palette import legend_of_marks
from .review_keys import ReviewKeys
from .review_panel import ReviewPanel
from .scene import Scene
from .summary import caption_text, summary_text
from .widgets import GAP, LONGEST_CLICK, refill, side_by_side, stacked, tip

_NOTE_LINES = 2  # longer warnings scroll, and leave the table its rows
_SUMMARY_LINES = 4  # a longer summary scrolls too
_SUMMARY_GROWTH = 2  # where there is room, the summary grows to so many times its least height
_SUMMARY_STRETCH, _TABLE_STRETCH = 2, 5  # their shares of spare height: most goes to the table
_FIRST_HEIGHTS = (300, 400)  # the shares of the table and of the review
_LAYOUT_MS = 100  # the wait for the panel to take its share of the window
_HIDDEN_NOTES = "There is a message that may hold names. Untick Blind to read it."


class Dock(QWidget):
    """Detect, choose the area's rule, review events and edit the resection, on one `case`."""

    case_shown = Signal()
    refreshed = Signal()
    choice_changed = Signal()
    blinding_changed = Signal()

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.viewer = napari_viewer
        self.scene = Scene(napari_viewer)
        self.scene.setParent(self)
        self.channel: str | None = None
        self.contact: str | None = None
        self._rater: str | None = None
        self._blinded = False
        self._area_channels: list[str] = []
        self.area_kind = HFO
        self._job_notes: Sequence[str] = ()
        self._saving_fault = ""
        self.notes = QLabel(wordWrap=True, textFormat=Qt.PlainText, styleSheet="color: #F0E442")
        self.summary = QLabel(wordWrap=True, textFormat=Qt.PlainText)
        self.jobs = JobBar(self._say_unless_blinded)
        self.table = ChannelTable()
        self.review = ReviewPanel()
        self.queue_bar = QueueBar()
        self.rater_bar = RaterBar(lambda: self.case.result.raters() if self.case.result else {})
        self.kind = QComboBox()
        self.rule = QComboBox()
        self.rule.addItems(AREA_RULES)
        self.colour = QComboBox()
        self.detect = DetectForm(self)
        self.images = ImagesForm(self)
        self.contacts = ContactsForm(self)
        self.save = SaveForm(self)
        # Up to release 0.2, scripts found these two buttons on the page Detect.
        self.detect.report = self.save.report
        self.detect.figure = self.save.figure
        self.view_bar = ViewBar(self)
        self.views = self.view_bar.buttons
        self.signal_button = signal_button(self)
        self.planes_button = planes_button(self)
        self._lay_out()
        self._dropped = DroppedFiles(self, self.tabs, self.detect)
        self._painting = MaskPainting(self)
        self._cover = LayerCover(self.viewer, self)
        self._fit = QTimer(self, singleShot=True, interval=_LAYOUT_MS, timeout=self.scene.fit)
        self._connect()
        self.say([])
        self.refresh()
        self._keys = ReviewKeys(self)

    def _connect(self) -> None:
        self.scene.view_changed.connect(self._save_case)
        self.colour.currentIndexChanged.connect(self.refresh)
        self.kind.currentIndexChanged.connect(self._on_kind)
        self.rule.currentIndexChanged.connect(self._on_rule)
        self.table.chosen.connect(self.choose)
        self.queue_bar.changed.connect(self._fill_queue)
        self.rater_bar.name.editingFinished.connect(self._on_rater_typed)
        self.rater_bar.blind.toggled.connect(self.set_blinded)
        self.review.decided.connect(self.refresh)
        self.review.moved.connect(self._follow_review)
        self.review.queue_lost.connect(self._restart_queue)
        self.review.recording_wanted.connect(self._dropped.ask_for_recording)

    def _lay_out(self) -> None:
        self._key = QLabel(legend_of_marks(), styleSheet="font-size: 8pt")
        summary = self._scrolling(self.summary, _SUMMARY_LINES)
        self._findings = stacked(
            side_by_side(QLabel("Area"), self.kind, self.rule, self.colour), summary, self.table
        )
        summary.setMaximumHeight(_SUMMARY_GROWTH * summary.minimumHeight())
        self._findings.layout().setStretchFactor(summary, _SUMMARY_STRETCH)
        self._findings.layout().setStretchFactor(self.table, _TABLE_STRETCH)
        results = QSplitter(Qt.Vertical)
        results.addWidget(self._findings)
        results.addWidget(self.review)
        self.review.header.insertWidget(0, self.queue_bar, 1)
        results.setChildrenCollapsible(False)  # an event that is folded away cannot be judged
        results.setSizes(_FIRST_HEIGHTS)
        results.setContentsMargins(GAP, GAP, GAP, GAP)
        self.tabs = QTabWidget()
        self.tabs.addTab(results, "Results")
        self.tabs.addTab(self.detect, "Detect")
        self.tabs.addTab(self.images, "Images")
        self.tabs.addTab(self.contacts, "Contacts")
        self.tabs.addTab(self.save, "Save")
        self.tabs.setCornerWidget(self.rater_bar)
        self._notes_area = self._scrolling(self.notes, _NOTE_LINES)
        outer = QVBoxLayout(self)
        outer.addWidget(self.view_bar)
        outer.addWidget(side_by_side(self._key, self.planes_button, self.signal_button))
        outer.addWidget(self.tabs, 1)
        outer.addWidget(self.jobs)
        outer.addWidget(self._notes_area)
        outer.setContentsMargins(GAP, GAP, GAP, GAP)
        outer.setSpacing(GAP)

    def _scrolling(self, label: QLabel, n_lines: int) -> QScrollArea:
        """Return a box that shows so many lines of a label, and scrolls to the rest."""
        box = QScrollArea(widgetResizable=True, frameShape=QFrame.NoFrame)
        box.setWidget(label)
        box.setFixedHeight(n_lines * self.fontMetrics().lineSpacing() + 2 * GAP)
        return box

    @property
    def case(self) -> Case:
        """What is shown."""
        return self.scene.case

    @property
    def rater(self) -> str | None:
        """Whose review is shown. See `set_rater`."""
        return self._rater

    def set_rater(self, rater: str | None) -> None:
        """Show another rater's review. If it cannot be opened, raise and keep the present one."""
        before = self.case.result
        with noting_warnings() as notes:
            self._open_review(self.case, check_rater(rater))
        if self.case.result is not before:
            self._say_unless_blinded(notes)
            self._restart_queue()
            self.refresh()

    def _open_review(self, case: Case, rater: str | None) -> None:
        if case.result is not None:
            if rater_key(case.result.review.rater) != rater_key(rater):
                case.result = case.result.for_rater(rater)
            case.result.review.blinded = self.blinded
            rater = case.result.review.rater
        self._rater = rater
        self.rater_bar.name.setText(rater or "")

    def _on_rater_typed(self) -> None:
        try:
            self.set_rater(self.rater_bar.name.text().strip() or None)
        except (HFOError, OSError) as error:
            self.rater_bar.name.setText(self.rater or "")
            self._say_unless_blinded([str(error)])
        if self.rater_bar.name.hasFocus():
            self.review.setFocus()

    @property
    def blinded(self) -> bool:
        """Whether names, labels, rates, images and the detector's opinion are hidden."""
        return self._blinded

    @blinded.setter
    def blinded(self, blinded: bool) -> None:
        self.set_blinded(blinded)

    def set_blinded(self, blinded: bool) -> None:
        """Blind the rater, or show everything again."""
        if blinded == self._blinded:
            return
        self._blinded = blinded
        self.rater_bar.blind.setChecked(blinded)
        self._apply_blinding()
        self._say_unless_blinded(self._job_notes)
        self._restart_queue()
        if self.channel is not None:
            self._highlight(self.channel)
        self.blinding_changed.emit()

    def _apply_blinding(self) -> None:
        blinded = self.blinded
        if self.case.result is not None:
            self.case.result.review.blinded = blinded
        self.review.blinded = blinded
        for widget in (self.view_bar, self._key, self.planes_button, self._findings):
            widget.setVisible(not blinded)
        self.tabs.setCurrentIndex(0)
        for index in range(1, self.tabs.count()):
            self.tabs.setTabVisible(index, not blinded)
        self.scene.set_blinded(blinded)
        self._cover.set_covered(blinded)

    def say(self, notes: Sequence[str]) -> None:
        """Show warnings or an error, until the next job."""
        self.notes.setText("\n".join(notes))
        self._notes_area.setVisible(bool(notes))

    def _say_unless_blinded(self, notes: Sequence[str]) -> None:
        """Show the library's warnings or error, which may name files, channels and labels."""
        self._job_notes = notes
        self.say([_HIDDEN_NOTES] if notes and self.blinded else notes)

    def press(self, key: int) -> None:
        """Do what a review key stands for. If the event is out of sight, only bring it forward."""
        if self.case.result is None:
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
        self._dropped.add_recording(path)

    def load(self, sources: Callable[[], dict[str, Any]], case: Case | None = None) -> None:
        """In a worker, get arguments for `Case.load`, and add them to the case."""
        case = copy.copy(self.case) if case is None else case

        def work() -> Case:
            case.load(**sources())
            return case

        self.jobs.start(work, self.show_case)

    def open(self, **sources: Any) -> None:
        """Add files to the case. A second result starts a new case: it may be another patient's."""
        fresh = "results" in sources and self.case.result is not None
        self.load(lambda: sources, Case() if fresh else None)

    def show_case(self, case: Case, notes: Sequence[str] | None = None) -> None:
        """Show a case in place of the present one, with the present rater's review."""
        own_rater = case.result.review.rater if case.result else None
        try:
            with noting_warnings() as more_notes:
                self._open_review(case, self.rater or own_rater)
        except (HFOError, OSError) as error:  # verdicts must not go to another rater's file
            self._say_unless_blinded([str(error)])
            return
        has_new_events = _events_of(case) is not _events_of(self.case)
        if has_new_events:
            case.use_leading_area()
        self.scene.show(case)
        self.channel = None
        self.contact = None
        self._offer_choices(case)
        if CONTACTS in self.scene.layers:
            self.scene.layers[CONTACTS].mouse_drag_callbacks.append(self._on_click)
        self._painting.watch()
        self._fit.start()
        if self.blinded:
            self._apply_blinding()
        if has_new_events and case.result and not self.blinded:
            more_notes += filter(None, [case.result.raters_sentence()])
        if notes is not None or more_notes:
            self._say_unless_blinded([*(self._job_notes if notes is None else notes), *more_notes])
        self.review.open(case.result, None)
        self.case_shown.emit()
        self.refresh()
        if case.result:
            if has_new_events:  # new images or contacts leave the user on the page that they use
                self.tabs.setCurrentIndex(0)
            rates = case.picture().channels["rate"]
            # A blinded rater must not be led to the busiest channel.
            if rates.notna().any() and not self.blinded:
                self._highlight(rates.idxmax())
        self._restart_queue()
        self.choice_changed.emit()

    def _offer_choices(self, case: Case) -> None:
        kinds = case.result.kinds if case.result else []
        offered = [AUTO, *kinds, case.area.kind]  # a report's kind may not have been searched
        refill(self.kind, {kind: LABELS.get(kind, kind) for kind in offered}, case.area.kind)
        refill(self.rule, {rule: rule for rule in AREA_RULES}, case.area.rule)
        scores = list(case.result.events.channel_scores) if case.result else []
        colours = {name: f"by {name.replace('_', ' ')}" for name in ("rate", *scores)}
        refill(self.colour, colours, "positive" if "positive" in scores else "rate")
        self.colour.setVisible(bool(scores))

    def refresh(self, *_: Any) -> None:
        """Show the case with the chosen kind and rule."""
        case = self.case
        kind = self.kind.currentData() or case.area.kind
        case.area = case.area.with_kind(kind).set_params(rule=self.rule.currentText())
        picture = case.picture()
        self.area_kind = picture.findings.kind if picture.findings else HFO
        self._key.setText(legend_of_marks(area_name(self.area_kind)))
        self.queue_bar.name_area(self.area_kind)
        column = self.colour.currentData() or "rate"
        self.scene.update(picture, column, caption_text(case, picture, column))
        estimates = case.result.estimates(self.area_kind) if case.result else None
        self.table.fill(picture.channels, estimates)
        self.summary.setText(summary_text(case, picture))
        self.summary.setToolTip(tip(self.summary.text()))  # all, without scrolling
        area = picture.channels[picture.channels["hfo_area"]]
        self._area_channels = area["rate"].sort_values(ascending=False).index.tolist()
        if self.queue_bar.follows_channel and case.result is not None:
            self.review.update_queue(self._queue())
        else:
            self.review.update_queue()
        self._save_case()
        self.refreshed.emit()

    def _save_case(self) -> None:
        """Save what has changed. A fault is told once, and not after every verdict."""
        try:
            self.case.save()
        except (HFOError, OSError) as error:
            note = f"The images, the mask and the choices are not saved. {error}"
            if note != self._saving_fault:
                self._say_unless_blinded([*self._job_notes, note])
            self._saving_fault = note
        else:
            self._saving_fault = ""

    def _on_kind(self, index: int) -> None:
        self.refresh()
        self._fill_queue()

    def _on_rule(self, index: int) -> None:
        self.refresh()
        if not self.queue_bar.follows_channel:  # a channel's queue does not depend on the rule
            self._fill_queue()

    def _queue(self) -> Queue:
        result = self.case.result
        if result is None:
            return Queue(if_empty="Click a contact or a channel.")
        try:
            area = self._area_channels
            return self.queue_bar.queue(result, self.channel, area, self.area_kind)
        except (HFOError, OSError) as error:
            return Queue(if_empty=self.review.reason_of(error))

    def _fill_queue(self) -> None:
        queue = self._queue()
        self.review.show_queue(self.case.result, queue)
        is_of_area = queue.sample == self.area_kind and self.queue_bar.samples_area
        if is_of_area and len(queue.rows) and self.kind.currentData() == AUTO:
            self._keep_marker()

    def _keep_marker(self) -> None:
        """Choose the leading marker by name, or a few rejections would put another in its place."""
        with QSignalBlocker(self.kind):
            self.kind.setCurrentIndex(self.kind.findData(self.area_kind))
        self.refresh()
        note = f"The Area box now says {self.kind.currentText()}, and no longer auto."
        self.review.status.setText(f"{self.review.status.text()} {note}")

    def _restart_queue(self) -> None:
        """Go back to the first queue, which draws no sample."""
        self.queue_bar.reset(blinded=self.blinded)
        self._fill_queue()

    def choose(self, channel: str) -> None:
        """Go to a channel: in the table, in the images, and in the review."""
        self.channel = channel
        if not self.blinded:  # the length of a channel's queue would give its rate away
            self._restart_queue()  # first, for the images are slower to paint than the event
        self._highlight(channel)
        self.choice_changed.emit()

    def _follow_review(self, channel: str) -> None:
        """Go to the channel of the event that the review shows."""
        if channel != self.channel:
            self._highlight(channel)
            if self.queue_bar.follows_channel:
                self._fill_queue()
            self.choice_changed.emit()

    def _highlight(self, channel: str) -> None:
        self.channel = channel
        self.table.select(channel)
        contacts = self.case.links.index[self.case.links[channel]]
        if self.contact not in contacts:
            self.contact = contacts[0] if len(contacts) else None
        if not self.blinded:  # the slices' sliders would say where the channel is
            self.scene.go_to(contacts, through=self.contact)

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
        if index is not None and np.abs(event.pos - start).max() < LONGEST_CLICK:
            self.choose_contact(self.case.places.index[index])


def _events_of(case: Case) -> HFOEvents | None:
    return None if case.result is None else case.result.events
