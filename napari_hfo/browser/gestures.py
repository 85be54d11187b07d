"""Telling a click on a page from a drag that marks an event or moves one of its edges."""

from dataclasses import dataclass
from typing import Any

from qtpy.QtCore import QEvent, QObject, QPointF, QRectF, Qt, Signal

from mne_hfo_plugin.viewing.browsing.overlays import PageEvent
from mne_hfo_plugin.viewing.browsing.pages import Page

from .boxes import box_of, is_in_pane
from .canvas import PageCanvas
from .panes import TracePane

#: Pixels. A press that moves less is a click; Qt's own default for the start of a drag.
_LEAST_DRAG = 10
#: Pixels on each side of an event's edge within which a press takes hold of it.
_GRIP = 4
#: Pixels. A drag that ends further above or below its row is dropped.
_ESCAPE_DISTANCE = 60


@dataclass
class _Press:
    """A press of the left button. With an `event`, it holds the edge at the time `edge`."""

    page: Page
    pane: TracePane
    channel: str
    point: QPointF
    event: PageEvent | None
    edge: float
    is_drag: bool = False


class Gestures(QObject):
    """Watches the mouse on a canvas. It changes nothing itself."""

    channel_clicked = Signal(str)
    event_clicked = Signal(object)
    #: The trace, the channel, and the start and stop in seconds.
    marked = Signal(str, str, float, float)
    #: The start and stop in seconds of a drag while `spans_time` is on.
    spanned = Signal(float, float)
    #: The event, and its new start and stop.
    moved = Signal(object, float, float)
    #: The wheel's turn away from the user in eighths of a degree, as Qt gives it.
    wheel_turned = Signal(int)

    def __init__(self, canvas: PageCanvas) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self._press: _Press | None = None
        #: Whether a drag spans time on all channels, and so takes hold of no event.
        self.spans_time = False
        canvas.viewport().setMouseTracking(True)
        canvas.viewport().installEventFilter(self)

    def cancel(self) -> None:
        """Drop the drag that is under way."""
        self._press = None
        self._canvas.dragged = None
        self._canvas.viewport().update()

    def eventFilter(self, receiver: Any, event: Any) -> bool:
        """Take all mouse events, so that pyqtgraph neither pans nor zooms."""
        kind = event.type()
        if kind in (QEvent.MouseButtonPress, QEvent.MouseButtonDblClick):
            self.cancel()
            if event.button() == Qt.LeftButton:
                self._on_press(event.position())
        elif kind == QEvent.MouseMove:
            self._on_move(event.position())
        elif kind == QEvent.MouseButtonRelease:
            self._on_release(event.position())
        elif kind == QEvent.Wheel:
            self.wheel_turned.emit(event.angleDelta().y())
        else:
            return False
        return True

    def _on_press(self, point: QPointF) -> None:
        self._canvas.window().setFocus()
        page = self._canvas.page
        pane = self._canvas.pane_at(point)
        if page is not None and pane is not None:
            event, edge = self._edge_at(pane, point) or (None, 0.0)
            self._press = _Press(page, pane, pane.channel_at(point.y()), point, event, edge)

    def _on_move(self, point: QPointF) -> None:
        press = self._press
        if press is None:
            pane = self._canvas.pane_at(point)
            on_edge = pane is not None and self._edge_at(pane, point) is not None
            self._canvas.viewport().setCursor(Qt.SizeHorCursor if on_edge else Qt.ArrowCursor)
            return
        press.is_drag |= abs(point.x() - press.point.x()) >= _LEAST_DRAG
        bounds = self._bounds(press, point)
        self._canvas.dragged = bounds and (press.pane, self._dragged_box(press, *bounds))
        self._canvas.viewport().update()

    def _dragged_box(self, press: _Press, start: float, stop: float) -> QRectF:
        box = press.pane.span_of(press.channel, start, stop)
        if self.spans_time:
            box.setTop(press.pane.rect.top())
            box.setBottom(press.pane.rect.bottom())
        return box

    def _on_release(self, point: QPointF) -> None:
        press = self._press
        self.cancel()
        if press is None or press.page is not self._canvas.page:
            return
        bounds = self._bounds(press, point)
        if bounds and press.event:
            self.moved.emit(press.event, *bounds)
        elif bounds and self.spans_time:
            self.spanned.emit(*bounds)
        elif bounds:
            self.marked.emit(press.pane.trace, press.channel, *bounds)
        elif not press.is_drag:
            self._click(press)

    def _bounds(self, press: _Press, point: QPointF) -> tuple[float, float] | None:
        """Return the start and stop that a release here would give; None if it would do nothing."""
        pane = press.pane
        if not press.is_drag or press.page is not self._canvas.page:
            return None
        row = pane.rect if self.spans_time else pane.row_of(press.channel)
        if not row.top() - _ESCAPE_DISTANCE <= point.y() <= row.bottom() + _ESCAPE_DISTANCE:
            return None
        if press.event is None:
            start, stop = sorted([pane.time_at(press.point.x()), pane.time_at(point.x())])
            least_width = _LEAST_DRAG
        else:
            time = pane.time_at(pane.x_of(press.edge) + point.x() - press.point.x())
            holds_start = press.edge == press.event.start
            start, stop = (time, press.event.stop) if holds_start else (press.event.start, time)
            least_width = _GRIP
        width = round((stop - start) * pane.pixels_per_second)
        return (start, stop) if width >= least_width else None

    def _click(self, press: _Press) -> None:
        """Report the event under a click; of several, the one after the selected one."""
        under = [
            event
            for event in self._events_in_row(press.pane, press.point)
            if box_of(press.pane, event).adjusted(-_GRIP, -1, _GRIP, 1).contains(press.point)
        ]
        if not under:
            self.channel_clicked.emit(press.channel)
            return
        selected = self._canvas.selected_event()
        turn = under.index(selected) + 1 if selected in under else 0
        self.event_clicked.emit(under[turn % len(under)])

    def _edge_at(self, pane: TracePane, point: QPointF) -> tuple[PageEvent, float] | None:
        """Return the event whose edge is nearest to a point, if near enough, and that edge."""
        edges = [
            (event, time)
            for event in self._events_in_row(pane, point)
            for time in (event.start, event.stop)
            if not event.reason and abs(pane.x_of(time) - point.x()) <= _GRIP
        ]
        if self.spans_time:
            return None
        return min(edges, key=lambda edge: abs(pane.x_of(edge[1]) - point.x()), default=None)

    def _events_in_row(self, pane: TracePane, point: QPointF) -> list[PageEvent]:
        channel = pane.channel_at(point.y())
        events = self._canvas.overlay.boxes
        return [item for item in events if item.channel == channel and is_in_pane(item, pane.trace)]
