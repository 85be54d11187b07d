"""Painting a page's overlay on a pane: events as boxes, spikes, and shaded time."""

from qtpy.QtCore import QLineF, QPointF, QRectF, QSizeF, Qt
from qtpy.QtGui import QColor, QPainter

from mne_hfo_plugin.core.events.kinds import BANDS, LABELS
from mne_hfo_plugin.io.reviewing.review import ACCEPTED, REJECTED, SPIKE, UNREVIEWED
from mne_hfo_plugin.viewing.browsing.overlays import NamedSpan, Overlay, PageEvent
from mne_hfo_plugin.viewing.browsing.pages import RAW, Page
from mne_hfo_plugin.viewing.browsing.tagging import BAD, TIME_NAMES

from . import style
from .panes import TracePane

_OPACITY = {UNREVIEWED: 0.14, ACCEPTED: 0.3, SPIKE: 0.3, REJECTED: 0.0}
_SIGNS = {UNREVIEWED: "", ACCEPTED: "✓", SPIKE: "S", REJECTED: "✗"}
_VERDICT_TEXTS = {UNREVIEWED: "no verdict yet", SPIKE: "accepted, on a spike"}
_LEAST_WIDTH = 2  # pixels, so that no event vanishes on a long page
_READ_BAR = 2  # pixels
_SPIKE_SIZE = 7  # pixels
_TAG_OPACITY = 0.1
_TAG_BAR = 3  # pixels
_LABEL_OPACITY = 0.85  # of the paper behind a label, through which the trace still shows


def is_in_pane(event: PageEvent, trace: str) -> bool:
    """Say whether an event belongs on a trace: on the raw one, and on those of its bands."""
    return trace == RAW or event.kind not in BANDS or event.kind == trace


def box_of(pane: TracePane, event: PageEvent) -> QRectF:
    """Return an event's rectangle, which may reach beyond the pane."""
    box = pane.span_of(event.channel, event.start, event.stop)
    box.setWidth(max(box.width(), _LEAST_WIDTH))
    return box


def describe(event: PageEvent) -> str:
    """Say what an event is, without naming its channel."""
    milliseconds = 1e3 * (event.stop - event.start)
    when = f"at {event.start:.3f} s, {milliseconds:.0f} ms"
    if event.reason:
        return (
            f"Candidate {when}, which the detector rejected: {event.reason}. 1, 2 or 3 rescues it."
        )
    what = LABELS[event.kind] if event.kind else "event"
    verdict = _VERDICT_TEXTS.get(event.verdict, event.verdict)
    origin = "Added" if event.added else "Detected"
    return f"{origin} {what} {when}: {verdict}."


def paint_shading(painter: QPainter, pane: TracePane, overlay: Overlay) -> None:
    """Tint the tagged time, hatch the time that was not analysed, and underline what was read."""
    for kind, box in _tagged(pane, overlay):
        painter.fillRect(box, style.translucent(style.TAG_COLOURS[kind], _TAG_OPACITY))
        painter.fillRect(QRectF(box.x(), box.y(), box.width(), _TAG_BAR), style.TAG_COLOURS[kind])
    for channel in pane.request.channels:
        for start, stop in overlay.not_analysed.get(channel, ()):
            painter.fillRect(pane.span_of(channel, start, stop), style.NOT_ANALYSED)
        for start, stop in overlay.read.get(channel, ()):
            bar = pane.span_of(channel, start, stop)
            bar.setTop(bar.bottom() - _READ_BAR)
            painter.fillRect(bar, style.translucent(style.READ, 0.4))


def _tagged(pane: TracePane, overlay: Overlay) -> list[tuple[str, QRectF]]:
    """Return the kind and the rectangle of each tagged span that reaches into a pane."""
    found = []
    for tag in overlay.tags:
        start = max(tag.start, pane.request.start)
        stop = min(tag.stop, pane.request.stop)
        if tag.kind != BAD and start < stop:
            width = (stop - start) * pane.pixels_per_second
            box = QRectF(pane.x_of(start), pane.rect.top(), width, pane.rect.height())
            found.append((tag.kind, box))
    return found


def paint_reasons(painter: QPainter, pane: TracePane, page: Page, overlay: Overlay) -> None:
    """Write why time is left out, why candidates were rejected, and what is tagged."""
    above: list[NamedSpan] = []
    for channel in pane.request.channels:
        own = overlay.reasons.get(channel, [])
        for span in own:
            # A block of rows is named once, and a gap stays blank.
            if span not in above and page.is_recorded(channel, (span.start + span.stop) / 2):
                box = pane.span_of(channel, span.start, span.stop)
                _paint_label(painter, pane, box.topLeft(), f"not analysed: {span.text}", style.INK)
        above = own
    for candidate in overlay.candidates:
        corner = box_of(pane, candidate).topRight()
        _paint_label(painter, pane, corner, candidate.reason, style.CANDIDATE)
    line = painter.fontMetrics().height()
    for kind, box in _tagged(pane, overlay):
        corner = box.bottomLeft() - QPointF(0, line * (1 + list(TIME_NAMES).index(kind)))
        _paint_label(painter, pane, corner, f"tagged: {TIME_NAMES[kind]}", style.TAG_COLOURS[kind])


def _paint_label(
    painter: QPainter, pane: TracePane, corner: QPointF, text: str, colour: QColor
) -> None:
    """Write a text from its upper left corner, moved as far as it must be to stay in the pane."""
    place = QRectF(corner + QPointF(2, 0), QSizeF(painter.fontMetrics().size(0, text)))
    place.moveLeft(max(min(place.left(), pane.rect.right() - place.width()), pane.rect.left()))
    painter.fillRect(place, style.translucent(style.PAPER, _LABEL_OPACITY))
    painter.setPen(colour)
    painter.drawText(place, Qt.AlignLeft | Qt.TextDontClip, text)


def paint_event(painter: QPainter, pane: TracePane, event: PageEvent, selected: bool) -> None:
    """Draw a box in the kind's colour. Its line and its sign give the verdict."""
    colour = style.kind_colour(None if event.verdict == REJECTED else event.kind)
    dashes = {UNREVIEWED: Qt.DashLine, REJECTED: Qt.DotLine}.get(event.verdict, Qt.SolidLine)
    if event.reason:
        colour, dashes = style.CANDIDATE, Qt.DashDotLine
    box = box_of(pane, event)
    painter.setPen(style.pen(colour, 1, dashes))
    painter.setBrush(style.translucent(colour, _OPACITY[event.verdict]))
    painter.drawRect(box.adjusted(0, 1, 0, -1))
    if selected:
        painter.setPen(style.pen(style.SELECTED, 2))
        painter.setBrush(Qt.NoBrush)
        painter.drawRect(box.adjusted(0, 1, 0, -1))
    if pane.row_height >= painter.fontMetrics().height():
        sign = "+" if event.added and event.verdict == ACCEPTED else _SIGNS[event.verdict]
        painter.setPen(style.INK)
        place = box.translated(box.width() + 2, -1)
        painter.drawText(place, Qt.AlignLeft | Qt.AlignTop | Qt.TextDontClip, sign)


def paint_spikes(painter: QPainter, pane: TracePane, overlay: Overlay) -> None:
    """Draw a line over each spike's time, with a triangle in its middle."""
    painter.setPen(style.pen(style.translucent(style.SPIKE, 0.35)))  # or it passes for a trace
    painter.setBrush(style.SPIKE)
    size = min(_SPIKE_SIZE, pane.row_height)
    for channel, spikes in overlay.spikes.items():
        for start, stop in spikes:
            span = pane.span_of(channel, start, stop)
            middle = span.center().x()
            painter.drawLine(QLineF(span.topLeft(), span.topRight()))
            corners = [
                QPointF(middle - size / 2, span.top()),
                QPointF(middle + size / 2, span.top()),
                QPointF(middle, span.top() + size),
            ]
            painter.drawPolygon(corners)
