"""The page: its panes, with the overlay and the captions, all drawn from one `Page` at a time."""

from itertools import pairwise
from typing import Any

import pyqtgraph as pg
from qtpy.QtCore import QLineF, QPointF, QRectF, Qt, QTimer, Signal
from qtpy.QtGui import QPainter

from mne_hfo_plugin.core.layout import Layout
from mne_hfo_plugin.viewing.browsing.overlays import Overlay, PageEvent
from mne_hfo_plugin.viewing.browsing.pages import RAW, TRACES, Page

from . import boxes, captions, style
from .arrangement import Display, arrange
from .panes import MapPane, TracePane

#: Keys pressed during the painting wait in a queue. This many ms let them be refused first.
_SETTLING_MS = 30


class PageCanvas(pg.GraphicsView):
    """Draws a page, or a message in its place. The time axis is always that of the drawn page."""

    #: A new page has been painted.
    page_painted = Signal()
    resized = Signal()

    def __init__(self) -> None:
        super().__init__(background=style.PAPER)
        self.page: Page | None = None
        self.overlay = Overlay()
        self.display = Display(TRACES, {}, negative_up=True, blinded=False)
        #: The row of the selected box.
        self.selected: int | None = None
        #: The pane and the box of a drag that is under way.
        self.dragged: tuple[TracePane, QRectF] | None = None
        self.message = ""
        self.panes = {trace: TracePane(self.scene(), trace) for trace in TRACES}
        self.map = MapPane(self.scene())
        self._side_by_side = False
        self._shaft_ends: list[str] = []
        self._unpainted = False
        self._settling = QTimer(self, singleShot=True, interval=_SETTLING_MS)
        self.setViewportUpdateMode(pg.GraphicsView.ViewportUpdateMode.FullViewportUpdate)
        self.setCacheMode(pg.GraphicsView.CacheModeFlag.CacheNone)
        self.setFocusPolicy(Qt.NoFocus)
        self.setFont(style.small(self.font()))

    @property
    def is_seen(self) -> bool:
        """Whether a page is on the screen, and has been there for a moment."""
        is_settled = not (self._unpainted or self._settling.isActive())
        return self.page is not None and self.isVisible() and is_settled

    @property
    def drawn_panes(self) -> list[TracePane]:
        """The panes that have traces."""
        if self.page is None:
            return []
        return [self.panes[trace] for trace in self.display.traces if self.page.carries(trace)]

    def columns_for(self, rows: int, traces: tuple[str, ...]) -> int:
        """Return the width in the screen's own pixels of a pane of so many channels."""
        panes = arrange(self.size(), rows, traces).panes
        return max(round(panes[traces[0]].width() * self.devicePixelRatioF()), 1)

    def show_page(self, page: Page, overlay: Overlay, display: Display, layout: Layout) -> None:
        """Replace everything that is drawn, in one step."""
        self._unpainted |= page is not self.page
        self.page = page
        self.overlay = overlay
        self.display = display
        self._shaft_ends = [
            above
            for above, below in pairwise(page.request.channels)
            if layout.shaft(above) != layout.shaft(below) and not display.blinded
        ]
        self._draw_panes()

    def show_message(self, message: str) -> None:
        """Remove the page, and say why there is none."""
        self.page = None
        self.overlay = Overlay()
        self.message = message
        self._draw_panes()

    def select(self, row: int | None) -> None:
        """Outline an event or a candidate."""
        self.selected = row
        self.viewport().update()

    def drawn_events(self) -> list[PageEvent]:
        """Return the boxes that lie over some signal, in the order of time."""
        page = self.page
        traces = [pane.trace for pane in self.drawn_panes]
        return [
            event
            for event in self.overlay.boxes
            if page is not None
            and len(page.live[event.channel])
            and any(boxes.is_in_pane(event, trace) for trace in traces)
        ]

    def selected_event(self) -> PageEvent | None:
        """Return the selected event or candidate, if it is drawn."""
        return next((box for box in self.drawn_events() if box.row == self.selected), None)

    def pane_at(self, point: QPointF) -> TracePane | None:
        """Return the pane of traces under a point."""
        return next((pane for pane in self.drawn_panes if pane.rect.contains(point)), None)

    def _draw_panes(self) -> None:
        self.dragged = None
        self.viewport().update()
        drawn = self.drawn_panes
        for pane in self.panes.values():
            pane.box.setVisible(pane in drawn)
        if self.page is None:
            self.map.box.hide()
            return
        traces = self.display.traces
        empty = [trace for trace in traces if not self.page.carries(trace)]
        rows = len(self.page.request.channels)
        places = arrange(self.size(), rows, traces, empty)
        self._side_by_side = places.side_by_side
        for trace, rect in places.panes.items():
            self.panes[trace].draw(self.page, self.display, rect)
        self.map.draw(self.page, places.map)

    def resizeEvent(self, event: Any) -> None:
        """Lay the page out again."""
        super().resizeEvent(event)
        if event is not None:  # pyqtgraph calls this with None while it builds the view
            self._draw_panes()
            self.resized.emit()

    def paintEvent(self, event: Any) -> None:
        """Paint, and note when a new page has reached the screen."""
        super().paintEvent(event)
        if self._unpainted and self.page is not None:
            self._unpainted = False
            self._settling.start()
            self.page_painted.emit()

    def drawBackground(self, painter: QPainter, exposed: QRectF) -> None:
        """Paint what lies behind the traces."""
        painter.fillRect(exposed, style.PAPER)
        for pane in self.drawn_panes:
            painter.save()
            if pane.request.chosen in pane.request.channels and len(pane.request.channels) > 1:
                painter.fillRect(pane.row_of(str(pane.request.chosen)), style.CHOSEN_ROW)
            captions.paint_grid(painter, pane, self.display.clock)
            painter.setClipRect(pane.rect)
            painter.setPen(style.pen(style.DENSITY, 1, Qt.DotLine))
            for channel in self._shaft_ends:
                row = pane.row_of(channel)
                painter.drawLine(QLineF(row.bottomLeft(), row.bottomRight()))
            boxes.paint_shading(painter, pane, self.overlay)
            for event in self.overlay.boxes:
                if boxes.is_in_pane(event, pane.trace):
                    boxes.paint_event(painter, pane, event, event.row == self.selected)
            if pane.trace == RAW:
                boxes.paint_spikes(painter, pane, self.overlay)
            painter.restore()

    def drawForeground(self, painter: QPainter, exposed: QRectF) -> None:
        """Paint the captions and a drag's box, or the message."""
        painter.save()
        if self.page is None:
            painter.setPen(style.INK)
            painter.drawText(self.rect(), Qt.AlignCenter | Qt.TextWordWrap, self.message)
        else:
            self._paint_captions(painter, self.page)
        if self.dragged is not None:
            pane, box = self.dragged
            painter.setPen(style.pen(style.SELECTED))
            painter.setBrush(style.translucent(style.SELECTED, 0.15))
            painter.drawRect(box.intersected(pane.rect))
        painter.restore()

    def _paint_captions(self, painter: QPainter, page: Page) -> None:
        for trace in self.display.traces:
            captions.paint_trace_captions(painter, self.panes[trace], page, self.display)
        drawn = self.drawn_panes
        for pane in drawn[:1] if self._side_by_side else drawn:
            captions.paint_names(painter, pane, self.display.blinded)
        for pane in drawn[:1]:
            boxes.paint_reasons(painter, pane, page, self.overlay)
        for timed in [*drawn, self.map] if self._side_by_side else [self.map]:
            captions.paint_time_axis(painter, timed, self.display.clock)
        captions.paint_map_captions(painter, self.map, self.display.blinded)
