"""The overview of a whole recording, on which a click goes to that time."""

import html
from typing import Any

from qtpy.QtCore import QLineF, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QPainter
from qtpy.QtWidgets import QWidget

from mne_hfo_plugin.dsp.array_types import IntArray
from mne_hfo_plugin.viewing.browsing.overlays import Night
from mne_hfo_plugin.viewing.browsing.scales import clock_ticks, elapsed, time_ticks
from mne_hfo_plugin.viewing.browsing.tagging import BAD

from . import style
from .arrangement import AXIS_HEIGHT, NAMES_WIDTH, SCALE_WIDTH

_LANE_HEIGHT = 16  # pixels
_READ_HEIGHT = 5  # pixels
_TAG_HEIGHT = 4  # pixels
_TICK_SPACING = 130  # the least pixels between two times, enough for "86400 s (24:00:00)"
_GAP = 5  # pixels between the bar and its names
#: Seconds from which a time is also written in hours and minutes.
_LONG_RECORDING = 600


class NightBar(QWidget):
    """The detections of all channels and of the chosen one, each lane scaled to its own peak."""

    time_clicked = Signal(float)
    #: The start and stop of a drag with Shift.
    spanned = Signal(float, float)

    def __init__(self) -> None:
        super().__init__()
        self.night: Night | None = None
        self.page_times: tuple[float, float] | None = None
        #: As in `Display`.
        self.clock: float | None = None
        self._dragged: list[float] = []
        self.setMouseTracking(True)
        self.setFixedHeight(2 * _LANE_HEIGHT + _READ_HEIGHT + AXIS_HEIGHT + _GAP)
        self.setCursor(Qt.PointingHandCursor)

    def show_night(self, night: Night | None, clock: float | None = None) -> None:
        """Draw a recording, or nothing."""
        self.clock = clock
        self.night = night
        self.update()

    def show_page(self, times: tuple[float, float] | None) -> None:
        """Outline the start and stop of the page that is drawn."""
        self.page_times = times
        self.update()

    @property
    def frame(self) -> QRectF:
        """The rectangle across which the recording's time runs."""
        width = max(self.width() - NAMES_WIDTH - SCALE_WIDTH, 1)
        return QRectF(NAMES_WIDTH, _GAP, width, 2 * _LANE_HEIGHT + _READ_HEIGHT)

    def mousePressEvent(self, event: Any) -> None:
        """Go to the time under the mouse. With Shift, begin a span there."""
        if self.night is not None and event.modifiers() & Qt.ShiftModifier:
            self._dragged = [self._time_at(event, self.night)] * 2
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: Any) -> None:
        """Follow a drag, or else say in the tip why the time under the mouse is left out."""
        if self.night is None:
            return
        time = self._time_at(event, self.night)
        if self._dragged:
            self._dragged[1] = time
            self.update()
        elif event.buttons() & Qt.LeftButton:
            self.time_clicked.emit(time)
        else:
            reach = self.night.duration / self.frame.width()  # a pixel
            near = [
                f"Not analysed from {start:.1f} to {stop:.1f} s: {html.escape(text)}"
                for start, stop, text in self.night.reasons
                if start - reach <= time <= stop + reach
            ]
            self.setToolTip(f"<p>{near[0]}</p>" if near else "")

    def mouseReleaseEvent(self, event: Any) -> None:
        """End a span."""
        ends, self._dragged = sorted(self._dragged), []
        self.update()
        if ends and ends[0] < ends[1]:
            self.spanned.emit(*ends)

    def _time_at(self, event: Any, night: Night) -> float:
        share = (event.position().x() - self.frame.left()) / self.frame.width()
        return float(min(max(share, 0.0), 1.0) * night.duration)

    def paintEvent(self, event: Any) -> None:
        """Paint the lanes, the time axis and the page's place."""
        painter = QPainter(self)
        painter.fillRect(self.rect(), style.PAPER)
        if self.night is not None and self.night.duration > 0:
            painter.setFont(style.small(self.font()))
            self._paint_night(painter, self.night)
        painter.end()

    def _paint_night(self, painter: QPainter, night: Night) -> None:
        frame = self.frame
        upper = QRectF(frame.left(), frame.top(), frame.width(), _LANE_HEIGHT)
        lower = upper.translated(0, _LANE_HEIGHT)
        read = QRectF(frame.left(), lower.bottom(), frame.width(), _READ_HEIGHT)
        for start, stop in night.not_analysed:
            span = _span(lower.united(read), night, start, stop)
            painter.fillRect(span, style.GRID)
            painter.fillRect(span, style.NOT_ANALYSED)
        for start, stop in night.read:
            painter.fillRect(_span(read, night, start, stop), style.READ)
        if night.has_events:
            _paint_lane(painter, upper, "all channels", night.all_counts, style.DENSITY)
            _paint_lane(painter, lower, "chosen", night.counts, style.INK)
            if night.all_counts is None:
                painter.drawText(upper, Qt.AlignCenter, "The density of detections is hidden.")
        painter.setPen(style.INK)
        for start, stop, text in night.reasons:
            span = _span(lower, night, start, stop)
            if painter.fontMetrics().horizontalAdvance(text) < span.width():
                painter.drawText(span, Qt.AlignCenter, text)
        for tag in night.tags:
            if tag.kind != BAD:
                level = list(style.TAG_COLOURS).index(tag.kind)
                lane = QRectF(
                    frame.x(), frame.y() + level * _TAG_HEIGHT, frame.width(), _TAG_HEIGHT
                )
                painter.fillRect(
                    _span(lane, night, tag.start, tag.stop), style.TAG_COLOURS[tag.kind]
                )
        if self._dragged:
            dragged = _span(frame, night, min(self._dragged), max(self._dragged))
            painter.fillRect(dragged, style.translucent(style.SELECTED, 0.3))
        painter.setPen(style.pen(style.DENSITY))
        painter.drawRect(frame)
        self._paint_axis(painter, night)
        if self.page_times is not None:
            painter.setPen(style.pen(style.SELECTED))
            painter.setBrush(style.translucent(style.SELECTED, 0.12))
            painter.drawRect(_span(frame, night, *self.page_times).adjusted(0, -3, 0, 0))

    def _paint_axis(self, painter: QPainter, night: Night) -> None:
        frame = self.frame
        painter.setPen(style.pen(style.MUTED))
        for time, text in self._ticks(night):
            x = _span(frame, night, time, time).left()
            painter.drawLine(QLineF(x, frame.bottom(), x, frame.bottom() + 3))
            place = QRectF(x - _TICK_SPACING / 2, frame.bottom() + 1, _TICK_SPACING, AXIS_HEIGHT)
            painter.drawText(place, Qt.AlignCenter, text)

    def _ticks(self, night: Night) -> list[tuple[float, str]]:
        axis = (0.0, night.duration, self.frame.width() / _TICK_SPACING)
        if self.clock is not None:
            return clock_ticks(*axis, self.clock)
        is_long = night.duration >= _LONG_RECORDING
        return [
            (time, f"{text} s ({elapsed(time)})" if is_long else f"{text} s")
            for time, text in time_ticks(*axis)
        ]


def _span(lane: QRectF, night: Night, start: float, stop: float) -> QRectF:
    """Return the part of a lane between two times, at least a pixel wide."""
    pixels_per_second = lane.width() / night.duration
    width = max((min(stop, night.duration) - start) * pixels_per_second, 1.0)
    return QRectF(lane.left() + start * pixels_per_second, lane.top(), width, lane.height())


def _paint_lane(
    painter: QPainter, lane: QRectF, name: str, counts: IntArray | None, colour: QColor
) -> None:
    painter.setPen(style.MUTED)
    place = QRectF(0, lane.top(), lane.left() - _GAP, lane.height())
    painter.drawText(place, Qt.AlignRight | Qt.AlignVCenter, name)
    if counts is None or not counts.any():
        return
    width = lane.width() / len(counts)
    heights = (lane.height() - 1) * counts / counts.max()
    for number in counts.nonzero()[0].tolist():
        height = max(heights[number], 1.0)
        bar = QRectF(lane.left() + number * width, lane.bottom() - height, width, height)
        painter.fillRect(bar, colour)
