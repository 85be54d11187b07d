"""A window in which a CT's metal is turned and clicked, with the contacts that have a place."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt, QTimer, Signal
from qtpy.QtGui import QColor, QFont, QImage, QPainter, QPen
from qtpy.QtWidgets import QCheckBox, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from mne_hfo_plugin.imaging.projection import BrightVoxels
from mne_hfo_plugin.imaging.slices import Plane

from . import palette
from .widgets import LONGEST_CLICK, WHEEL_NOTCH

_SIZE = (680, 690)  # pixels; it fits a screen of 1366 by 768
_LEAST_SIZE = 240  # pixels
_DRAG_DEGREES = 0.4  # for each pixel
_KEY_DEGREES = 5.0
_KEY_TURNS = {Qt.Key_Left: (-1, 0), Qt.Key_Right: (1, 0), Qt.Key_Up: (0, -1), Qt.Key_Down: (0, 1)}
_SPIN_DEGREES = 1.5  # for each frame
_SPIN_MS = 50
_ZOOM_STEP = 1.25  # for each notch
_LEAST_ZOOM = 0.5  # enough for stray metal far from the rest
_MOST_ZOOM = 8.0
_MARK_RADIUS = 1.4  # mm; it goes around a contact, and leaves the metal to be seen
_MARK_PIXELS = 1.5
_LETTER_POINTS = 14
_NAME_POINTS = 9
_INSET = 4  # pixels between a letter and the edge
_EDGES = {
    "left": Qt.AlignLeft | Qt.AlignVCenter,
    "right": Qt.AlignRight | Qt.AlignVCenter,
    "bottom": Qt.AlignBottom | Qt.AlignHCenter,
    "top": Qt.AlignTop | Qt.AlignHCenter,
}
_HINT = "Drag or arrow keys: turn. Shift+drag: move. Wheel: zoom."


@dataclass(frozen=True)
class Mark:
    """A ring around a contact, or a cross on a clicked end. The place is in mm of scanner RAS."""

    place: np.ndarray
    colour: str
    label: str = ""
    is_cross: bool = False


class ProjectionView(QWidget):
    """Shows the brightest voxel along each line of sight. It is never mirrored."""

    #: The place that was clicked, in mm of scanner RAS, or None if nothing bright lies there.
    clicked = Signal(object)

    def __init__(self, voxels: BrightVoxels) -> None:
        super().__init__()
        self.setMinimumSize(_LEAST_SIZE, _LEAST_SIZE)
        self.setFocusPolicy(Qt.StrongFocus)
        self.setCursor(Qt.CrossCursor)
        self._voxels = voxels
        self._marks: list[Mark] = []
        self._zoom = 1.0
        self._azimuth = 0.0  # degrees; the first view is from behind, with the left on the left
        self._elevation = 0.0
        self._pressed_at = np.zeros(2)
        self._dragged_to: np.ndarray | None = None
        #: Across the line of sight, through the place that is in the middle and is turned about.
        self.plane = _plane_seen_from(voxels.centre, self._azimuth, self._elevation)

    def show_marks(self, marks: list[Mark]) -> None:
        """Draw these marks over the metal."""
        self._marks = marks
        self.update()

    def turn(self, rightward: float, downward: float = 0) -> None:
        """Turn the near side of the head by so many degrees."""
        self._azimuth -= rightward
        self._elevation = float(np.clip(self._elevation + downward, -90, 90))
        self.plane = _plane_seen_from(self.plane.origin, self._azimuth, self._elevation)
        self.update()

    def position_of(self, place: np.ndarray) -> QPointF:
        """Return where in the widget a place in scanner RAS is drawn."""
        right, up = self.plane.project(place) * self._pixels_per_mm
        return QPointF(self.width() / 2 + right, self.height() / 2 - up)

    @property
    def _pixels_per_mm(self) -> float:
        return self._zoom * min(self.width(), self.height()) / (2 * self._voxels.radius)

    def _pointer(self, event: Any) -> np.ndarray:
        """Return how many pixels the pointer is right of the middle, and above it."""
        position = event.position()
        return np.array([position.x() - self.width() / 2, self.height() / 2 - position.y()])

    def _shift(self, millimetres: np.ndarray) -> None:
        self.plane = replace(self.plane, origin=self.plane.place(millimetres))
        self.update()

    def mousePressEvent(self, event: Any) -> None:
        self._pressed_at = self._pointer(event)
        self._dragged_to = None

    def mouseMoveEvent(self, event: Any) -> None:
        pointer = self._pointer(event)
        step = pointer - (self._pressed_at if self._dragged_to is None else self._dragged_to)
        if self._dragged_to is None and np.abs(step).max() < LONGEST_CLICK:
            return
        self._dragged_to = pointer
        if event.modifiers() & Qt.ShiftModifier:
            self._shift(-step / self._pixels_per_mm)
        else:
            self.turn(*(_DRAG_DEGREES * step * [1, -1]))

    def mouseReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.LeftButton and self._dragged_to is None:
            projected = self._pressed_at / self._pixels_per_mm
            self.clicked.emit(self._voxels.brightest_behind(self.plane, projected))

    def wheelEvent(self, event: Any) -> None:
        """Zoom, and keep what is under the pointer there."""
        pointer = self._pointer(event)
        before = pointer / self._pixels_per_mm
        zoom = self._zoom * _ZOOM_STEP ** (event.angleDelta().y() / WHEEL_NOTCH)
        self._zoom = float(np.clip(zoom, _LEAST_ZOOM, _MOST_ZOOM))
        self._shift(before - pointer / self._pixels_per_mm)
        if self._zoom <= 1:
            self.plane = replace(self.plane, origin=self._voxels.centre)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in _KEY_TURNS:
            self.turn(*(_KEY_DEGREES * np.array(_KEY_TURNS[event.key()])))
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        painter.setRenderHints(QPainter.Antialiasing | QPainter.SmoothPixmapTransform)
        painter.fillRect(self.rect(), Qt.black)
        self._paint_metal(painter)
        self._paint_marks(painter)
        painter.setPen(QColor(palette.LETTER_COLOUR))
        painter.setFont(QFont(self.font().family(), _LETTER_POINTS))
        inside = self.rect().adjusted(_INSET, _INSET, -_INSET, -_INSET)
        for edge, letters in self.plane.letters.items():
            painter.drawText(inside, _EDGES[edge], letters)
        painter.end()

    def _paint_metal(self, painter: QPainter) -> None:
        greys = self._voxels.image(self.plane)
        count = len(greys)
        width = count * self._voxels.pixel * self._pixels_per_mm
        square = QRectF(0, 0, width, width)
        square.moveCenter(self.position_of(self._voxels.centre))
        painter.drawImage(square, QImage(greys.data, count, count, count, QImage.Format_Grayscale8))

    def _paint_marks(self, painter: QPainter) -> None:
        radius = _MARK_RADIUS * self._pixels_per_mm
        painter.setFont(QFont(self.font().family(), _NAME_POINTS))
        for mark in self._marks:
            centre = self.position_of(mark.place)
            painter.setPen(QPen(QColor(mark.colour), _MARK_PIXELS))
            if mark.is_cross:
                for arm in (QPointF(2 * radius, 0), QPointF(0, 2 * radius)):
                    painter.drawLine(centre - arm, centre + arm)
            else:
                painter.drawEllipse(centre, radius, radius)
            if mark.label:
                painter.drawText(centre + QPointF(radius, -radius), mark.label)


class ProjectionWindow(QWidget):
    """The `view`, a box that keeps it turning, and a line that says what a click will do."""

    def __init__(self, voxels: BrightVoxels, parent: QWidget) -> None:
        super().__init__(parent, Qt.Window)
        self.setWindowTitle("The CT's metal")
        self.view = ProjectionView(voxels)
        self.spin = QCheckBox("Keep turning", focusPolicy=Qt.NoFocus)
        self.status = QLabel(wordWrap=True, textFormat=Qt.PlainText, alignment=Qt.AlignTop)
        # A longer text must not move the picture between two clicks.
        self.status.setFixedHeight(3 * self.fontMetrics().lineSpacing())
        self._frames = QTimer(self, interval=_SPIN_MS, timeout=self._turn)
        self.spin.toggled.connect(lambda on: self._frames.start() if on else self._frames.stop())

        top = QHBoxLayout()
        top.addWidget(QLabel(_HINT), 1)
        top.addWidget(self.spin)
        column = QVBoxLayout(self)
        column.addLayout(top)
        column.addWidget(self.view, 1)
        column.addWidget(self.status)
        self.resize(*_SIZE)

    def hideEvent(self, event: Any) -> None:
        self.spin.setChecked(False)
        super().hideEvent(event)

    def _turn(self) -> None:
        if not self.view.underMouse():  # a moving contact cannot be clicked
            self.view.turn(_SPIN_DEGREES)


def _plane_seen_from(origin: np.ndarray, azimuth: float, elevation: float) -> Plane:
    """Return the screen of an eye that went from behind to the right, and up, by some degrees."""
    around, above = np.radians([azimuth, elevation])
    right = np.array([np.cos(around), np.sin(around), 0])
    level = np.array([np.sin(around), -np.cos(around), 0])
    towards_eye = np.cos(above) * level + np.sin(above) * np.array([0, 0, 1])
    return Plane(origin, right, np.cross(towards_eye, right))
