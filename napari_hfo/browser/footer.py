"""The lines under the page: what was last done, what is left, and the legend."""

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from mne_hfo_plugin.core.events.kinds import FAST_RIPPLE, FRANDR, LABELS, RIPPLE

from . import style

HINT = "Drag along a trace to mark an event. Click an event to judge it, or drag its edge."
TAG_HINT = (
    "Drag across the traces to tag time. For longer spans, press I and later O, or drag on the "
    "overview with Shift."
)


class Footer(QWidget):
    """A `message` about the last action, the page's `tally` of open detections, and the legend."""

    def __init__(self) -> None:
        super().__init__()
        self.message = QLabel(HINT, textFormat=Qt.PlainText)
        self.tally = QLabel(textFormat=Qt.PlainText)
        self.legend = legend = QLabel(_legend())
        legend.setFont(style.small(legend.font()))
        grid = QGridLayout(self)
        grid.setContentsMargins(6, 2, 6, 3)
        grid.setVerticalSpacing(1)
        grid.addWidget(self.message, 0, 0, 1, 2)
        grid.addWidget(legend, 1, 0)
        grid.addWidget(self.tally, 1, 1)
        grid.setColumnStretch(0, 1)
        for label in (self.message, legend):  # a long text must not widen the window
            label.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)

    def say(self, text: str, *, refusal: bool = False) -> None:
        """Replace the message."""
        self.message.setText(text)
        self.message.setStyleSheet(
            f"color: {style.WARNING.name()}; font-weight: bold" if refusal else ""
        )


def _legend() -> str:
    kinds = (RIPPLE, FAST_RIPPLE, FRANDR)
    entries = [
        *(f"{_coloured('■', style.kind_colour(kind))} {LABELS[kind]}" for kind in kinds),
        f"{_coloured('▼', style.SPIKE)} spike",
        "dashed: no verdict",
        "✓ accepted",
        "✗ rejected",
        "S on a spike",
        "+ added",
        f"{_coloured('▬', style.READ)} read",
        "▨ not analysed",
    ]
    return "<span>" + " &nbsp;&nbsp; ".join(entries) + "</span>"


def _coloured(sign: str, colour: QColor) -> str:
    return f'<span style="color: {colour.name()}">{sign}</span>'
