"""Choosing which events the review shows."""

from collections.abc import Sequence

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QComboBox, QHBoxLayout, QWidget

from mne_hfo_plugin.core.events.kinds import HFO, LABELS, SPIKE
from mne_hfo_plugin.io.outputs.reviews import KIND_VERDICTS
from mne_hfo_plugin.viewing import review_queues
from mne_hfo_plugin.viewing.review_queues import Queue
from mne_hfo_plugin.viewing.reviewed_result import ReviewedResult
from mne_hfo_plugin.viz.style import the_area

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
_GAP = 3  # pixels between the boxes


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
        row.setSpacing(_GAP)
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
        self, findings: ReviewedResult, channel: str | None, area: Sequence[str], area_kind: str
    ) -> Queue:
        """Return the chosen queue. A sample is drawn and saved if the review does not have it."""
        source = self.source.currentData()
        of_the_area = review_queues.kind_for_area(findings, area_kind)
        if source in (SAMPLE, AREA_SAMPLE):
            channels = area if source == AREA_SAMPLE else findings.events.channels
            drawn = HFO if self._blinded else of_the_area
            size = self.sample_size.currentData()
            return review_queues.sample_queue(findings, channels, drawn, size)
        if source == SHUFFLED:
            return review_queues.shuffled_queue(findings)
        if source == CANDIDATES:
            return review_queues.candidate_queue(findings, [channel, *area] if channel else area)
        kind = of_the_area if self.kind.currentData() == _OF_THE_AREA else self.kind.currentData()
        if source == DISAGREEMENTS:
            return review_queues.disagreement_queue(findings, kind)
        if source in (LEAST_CONFIDENT, MOST_CONFIDENT):
            least_first = source == LEAST_CONFIDENT
            return review_queues.confidence_queue(findings, kind, least_first=least_first)
        if source == AREA:
            return review_queues.channel_queue(findings, area, kind)
        if channel is None:
            return Queue(if_empty="Click a contact or a channel.")
        return review_queues.channel_queue(findings, [channel], kind)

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
