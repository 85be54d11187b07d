"""The browser's colours and names. Pages are dark on white, as on paper and in the reports."""

from qtpy.QtCore import Qt
from qtpy.QtGui import QBrush, QColor, QFont, QPen

from mne_hfo_plugin.core.events.kinds import FAST_RIPPLE, RIPPLE
from mne_hfo_plugin.viewing.browsing.pages import RAW
from mne_hfo_plugin.viz import style
from mne_hfo_plugin.workflows.tags import ANALYSE, LEAVE_OUT, SEIZURE

PAPER = QColor("white")
INK = QColor(style.INK)
CHOSEN_TRACE = QColor("black")
MUTED = QColor(style.MUTED)
GRID = QColor(style.FAINT)
NEIGHBOUR_TRACE = QColor("#3E4C59")
CHOSEN_ROW = QColor("#F2F3F5")
WARNING = QColor(style.AREA)
SELECTED = QColor("#C1121F")
READ = QColor("#009E73")
SPIKE = QColor("#6A3D9A")
DENSITY = QColor(style.BAR)
NOT_ANALYSED = QBrush(QColor("#C3CAD2"), Qt.BDiagPattern)
TAG_COLOURS = {SEIZURE: QColor("#D55E00"), ANALYSE: QColor("#0072B2"), LEAVE_OUT: QColor("#7B8794")}
CANDIDATE = QColor("#8C6D31")

_FONT_PIXELS = 12  # fixed, because the titles and axes have a fixed height

TRACE_NAMES = {RAW: "Raw", RIPPLE: "Ripple", FAST_RIPPLE: "Fast ripple"}


def kind_colour(kind: str | None) -> QColor:
    """Return the colour that the figures give a kind; grey if it is hidden or has none."""
    return QColor(style.KIND_COLOURS.get(kind or "", style.MUTED))


def translucent(colour: QColor, opacity: float) -> QColor:
    """Return a colour that lets what is behind it show."""
    paler = QColor(colour)
    paler.setAlphaF(opacity)
    return paler


def pen(colour: QColor, width: int = 1, dashes: Qt.PenStyle = Qt.SolidLine) -> QPen:
    """Return a pen whose width is in pixels, whatever the units of what it draws."""
    line = QPen(colour, width, dashes)
    line.setCosmetic(True)
    return line


def small(font: QFont) -> QFont:
    """Return a font at the size of the page's captions."""
    resized = QFont(font)
    resized.setPixelSize(_FONT_PIXELS)
    return resized
