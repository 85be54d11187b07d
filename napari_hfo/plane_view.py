"""One plane of the window of planes: its picture, contacts, crosshair, letters and scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyqtgraph as pg
from matplotlib import colormaps
from qtpy.QtCore import QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QFont, QPainter

from mne_hfo_plugin.imaging.slices import SLAB, Plane
from mne_hfo_plugin.viz.name_places import Box, Name, nearest_edge, place_names

from . import palette
from .plane_image import Volumes, plane_image
from .widgets import WHEEL_NOTCH

_SYMBOLS = {"square": "s", "diamond": "d", "disc": "o"}
_SYMBOL_SCALES = {"square": 1.0, "diamond": 1.25, "disc": 1.0}  # pyqtgraph's diamond is narrow
_LARGEST_MARK_SCALE = 2.8  # pixels per mm; larger marks would hide the anatomy that is zoomed on
_RING_PIXELS = 2.5
_OUTLINE_PIXELS = 1.5
_CROSSHAIR_COLOUR = (255, 255, 255, 110)
_CROSSHAIR_GAP = 7.0  # mm left free around the cursor, so that a contact's marks are not crossed
_NAME_BACKGROUND = (0, 0, 0, 190)
_NAME_POINTS = 8
_TITLE_POINTS = 9
_LETTER_POINTS = 13
_SCALE_LENGTHS = np.array([1, 2, 5, 10, 20, 50, 100])  # mm
_SCALE_SHARE = 0.25  # of the width, which the scale's bar does not exceed
_INSET = 8  # pixels between the scale's bar and the edge
_TITLE_BAND = 20  # pixels at the top, which the letter there keeps clear of
_CLICK_REACH = 6  # pixels; a smaller dot can be hit from this far
_LEAST_SIZE = 160  # pixels


@dataclass(frozen=True)
class Content:
    """What a view shows."""

    title: str
    plane: Plane
    #: The mm across and up that must be in sight, around the plane's origin.
    field: np.ndarray
    cursor: np.ndarray
    volumes: Volumes
    #: All contacts: those of `Scene.contacts`, with ``colour`` (their shaft's) and ``named``.
    contacts: pd.DataFrame
    chosen: str | None


class PlaneView(pg.GraphicsView):
    """Draws one plane. Its items lie in pixels right of, and above, the view's middle."""

    #: A place in scanner RAS, a contact's name, and notches of the wheel without and with Ctrl.
    place_clicked = Signal(object)
    contact_clicked = Signal(str)
    scrolled = Signal(float)
    zoomed = Signal(float)

    def __init__(self) -> None:
        self.content: Content | None = None
        self._box: Any = None
        super().__init__(background="black")
        self.setMinimumSize(_LEAST_SIZE, _LEAST_SIZE)
        self.setRenderHints(QPainter.Antialiasing | QPainter.SmoothPixmapTransform)
        #: The texts that are drawn, and where.
        self.texts: dict[str, Box] = {}
        self._message = ""
        self._dots = pd.DataFrame()
        self._pixels_per_mm = 1.0
        self._box = pg.ViewBox(enableMouse=False, enableMenu=False)
        self.setCentralItem(self._box)

    def show_content(self, content: Content) -> None:
        """Draw a plane."""
        self.content = content
        self._draw()

    def show_message(self, message: str) -> None:
        """Say why there is no plane."""
        self.content = None
        self._message = message
        self._draw()

    def position_of(self, point: np.ndarray) -> QPointF:
        """Return where in the widget a place in scanner RAS is drawn."""
        right, up = self._pixels(point)
        return QPointF(self.width() / 2 + right, self.height() / 2 - up)

    # Qt's events

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if self._box is not None:  # pyqtgraph's constructor resizes too
            self._draw()

    def mousePressEvent(self, event: Any) -> None:
        if self.content is None or event.button() != Qt.LeftButton:
            return
        contact = self._contact_at(self._pointer(event))
        if contact is None:
            self._point_at(event)
        else:
            self.contact_clicked.emit(contact)

    def mouseMoveEvent(self, event: Any) -> None:
        if event.buttons() & Qt.LeftButton and self._contact_at(self._pointer(event)) is None:
            self._point_at(event)

    def wheelEvent(self, event: Any) -> None:
        if self.content is not None:
            signal = self.zoomed if event.modifiers() & Qt.ControlModifier else self.scrolled
            signal.emit(event.angleDelta().y() / WHEEL_NOTCH)

    def _pointer(self, event: Any) -> np.ndarray:
        position = event.position()
        return np.array([position.x() - self.width() / 2, self.height() / 2 - position.y()])

    def _point_at(self, event: Any) -> None:
        if self.content is not None:
            projected = self._pointer(event) / self._pixels_per_mm
            self.place_clicked.emit(self.content.plane.place(projected))

    def _contact_at(self, pointer: np.ndarray) -> str | None:
        if self._dots.empty:
            return None
        distances = np.linalg.norm(self._dots[["right", "up"]].to_numpy() - pointer, axis=1)
        reach = np.maximum(self._dots["size"].to_numpy() / 2, _CLICK_REACH)
        hit = np.flatnonzero(distances <= reach)
        return self._dots.index[hit[-1]] if len(hit) else None  # the last is drawn on top

    # Drawing

    @property
    def _size(self) -> np.ndarray:
        return np.array([self.width(), self.height()], float)

    @property
    def _mark_scale(self) -> float:
        """Pixels for each mm of a mark's size."""
        return min(self._pixels_per_mm, _LARGEST_MARK_SCALE)

    def _pixels(self, points: np.ndarray) -> np.ndarray:
        assert self.content is not None
        return self.content.plane.project(points) * self._pixels_per_mm

    def _draw(self) -> None:
        self._box.clear()
        self.texts = {}
        self._dots = pd.DataFrame()
        whole = QRectF(*(-self._size / 2), *self._size)
        self._box.setRange(whole, padding=0)
        content = self.content
        if content is None:
            self._write(self._message, np.zeros(2), "lightgrey", _TITLE_POINTS)
            return
        self._pixels_per_mm = float(np.min(self._size / content.field))
        pixels = plane_image(content.volumes, content.plane, self._size / self._pixels_per_mm)
        image = pg.ImageItem(pixels, axisOrder="row-major", levels=(0, 255))
        image.setRect(whole)
        self._box.addItem(image)
        self._draw_crosshair(self._pixels(content.cursor))
        self._draw_contacts(content)
        self._draw_edges(content)
        self._draw_names(content.chosen)

    def _draw_lines(self, ends: np.ndarray, colour: Any, width: float = 1) -> None:
        """Draw a line between each pair of points."""
        pen = pg.mkPen(colour, width=width)
        self._box.addItem(pg.PlotCurveItem(*ends.T, connect="pairs", pen=pen, antialias=True))

    def _draw_crosshair(self, cursor: np.ndarray) -> None:
        arms = np.vstack([np.eye(2), -np.eye(2)])
        starts = cursor + arms * _CROSSHAIR_GAP * self._mark_scale
        ends = starts + arms * self._size.max()
        self._draw_lines(np.hstack([starts, ends]).reshape(-1, 2), _CROSSHAIR_COLOUR)

    def _draw_contacts(self, content: Content) -> None:
        contacts = content.contacts
        if contacts.empty:
            return
        points = contacts[list("xyz")].to_numpy(float)
        right, up = self._pixels(points).T
        values = contacts["shown"]
        dots = contacts.assign(
            right=right,
            up=up,
            distance=np.abs(content.plane.height(points)),
            size=palette.dot_sizes(values) * self._mark_scale,
            share=values.fillna(0) / palette.top_of_scale(values),
            symbol=np.where(palette.not_analysed(values), "x", "o"),
        )
        dots = dots[dots["distance"] <= SLAB].sort_values("distance", ascending=False)
        self._dots = dots
        faces = colormaps[palette.RATE_COLOURMAP](dots["share"].to_numpy(), bytes=True)
        self._draw_symbols(
            dots,
            size=dots["size"].to_numpy(),
            symbol=dots["symbol"].tolist(),
            brush=[pg.mkBrush(*face) for face in faces.tolist()],
            pen=[pg.mkPen(colour) for colour in dots["colour"]],
        )
        for flag, (_, symbol, size, colour) in palette.OVERLAYS.items():
            self._draw_symbols(
                dots[dots[flag]],
                size=size * _SYMBOL_SCALES[symbol] * self._mark_scale,
                symbol=_SYMBOLS[symbol],
                brush=None,
                pen=pg.mkPen(colour, width=_RING_PIXELS if flag == "hfo_area" else _OUTLINE_PIXELS),
            )

    def _draw_symbols(self, dots: pd.DataFrame, **style: Any) -> None:
        if len(dots):
            places = dots[["right", "up"]].to_numpy()
            self._box.addItem(pg.ScatterPlotItem(pos=places, antialias=True, **style))

    def _draw_edges(self, content: Content) -> None:
        """Draw the title, the letters of the sides, and the scale."""
        right, top = self._size / 2
        self._write(content.title, np.array([-right, top]), "white", _TITLE_POINTS, (-1, 1))
        places = {
            "left": ((-right, 0), (-1, 0)),
            "right": ((right, 0), (1, 0)),
            "bottom": ((0, -top), (0, -1)),
            "top": ((0, top - _TITLE_BAND), (0, 1)),
        }
        for edge, letters in content.plane.letters.items():
            place, corner = places[edge]
            self._write(letters, np.array(place), palette.LETTER_COLOUR, _LETTER_POINTS, corner)

        fits = _SCALE_LENGTHS * self._pixels_per_mm <= _SCALE_SHARE * self.width()
        length = _SCALE_LENGTHS[fits].max(initial=1)
        end = np.array([right - _INSET, _INSET - top])
        start = end - [length * self._pixels_per_mm, 0]
        self._draw_lines(np.array([start, end]), "white", width=2)
        self._write(f"{length} mm", end + np.array([0, 2]), "white", _NAME_POINTS, (1, -1))

    def _draw_names(self, chosen: str | None) -> None:
        dots = self._dots
        if dots.empty:
            return
        named = dots[dots["named"]]
        contacts = sorted(named.index, key=lambda contact: contact != chosen)
        anchors = named.loc[contacts, ["right", "up"]].to_numpy()
        items = [
            _text(name, "white" if name == chosen else named.at[name, "colour"], _NAME_POINTS)
            for name in contacts
        ]
        names = [
            Name(anchor, _size_of(item), np.zeros(2))
            for anchor, item in zip(anchors, items, strict=True)
        ]
        *_, ring_size, _ = palette.OVERLAYS["hfo_area"]
        boxes = place_names(
            names,
            dots[["right", "up"]].to_numpy(),
            Box(np.zeros(2), self._size),
            list(self.texts.values()),
            clearance=ring_size / 2 * self._mark_scale,
        )
        lines = []
        for contact, anchor, item, box in zip(contacts, anchors, items, boxes, strict=True):
            if box is not None:
                self._put(contact, item, box)
                end = nearest_edge(box, anchor)
                to_rim = dots.at[contact, "size"] / 2 / np.linalg.norm(end - anchor)
                lines += [anchor + min(to_rim, 1) * (end - anchor), end]
        if lines:
            self._draw_lines(np.array(lines), "white")

    def _write(
        self, text: str, at: np.ndarray, colour: str, points: int, corner: tuple[int, int] = (0, 0)
    ) -> None:
        """Draw a text with one of its corners at a place: (-1, 1) is its top left."""
        item = _text(text, colour, points)
        size = _size_of(item)
        self._put(text, item, Box(at - size / 2 * corner, size))

    def _put(self, text: str, item: Any, box: Box) -> None:
        item.setPos(*box.centre)
        item.setZValue(1)
        self._box.addItem(item)
        self.texts[text] = box


def _text(text: str, colour: str, points: int) -> Any:
    """Return an item of plain text, which is never read as HTML."""
    item = pg.TextItem(color=QColor(colour), anchor=(0.5, 0.5), fill=_NAME_BACKGROUND)
    font = QFont()
    font.setPointSize(points)
    item.setFont(font)
    item.textItem.document().setDocumentMargin(1)
    item.setPlainText(text)
    return item


def _size_of(item: Any) -> np.ndarray:
    bounds = item.textItem.boundingRect()
    return np.array([bounds.width(), bounds.height()])
