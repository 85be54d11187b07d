"""Painting the words and scales around the panes: names, titles, time axes and scale bars."""

import math

from qtpy.QtCore import QLineF, QRectF, Qt
from qtpy.QtGui import QImage, QPainter

from mne_hfo_plugin.core.events.kinds import BANDS
from mne_hfo_plugin.viewing.browsing.pages import RAW, Page
from mne_hfo_plugin.viewing.browsing.scales import clock_ticks, round_up, time_ticks

from . import style
from .arrangement import AXIS_HEIGHT, SCALE_WIDTH, TITLE_HEIGHT, Display
from .panes import MAP_COLOURS, MapPane, Pane, TracePane

_GAP = 5  # pixels between a pane and what is written beside it
_TICK_SPACING = 80  # the least pixels between two times, enough for "23:59:59.95"
_TICK_LENGTH = 3  # pixels
_LEAST_BAR = 14  # pixels; a shorter scale bar is hard to compare with a trace
_BAR_WIDTH = 8  # pixels of the map's colour bar
_MAP_TICKS = (500, 80, 250, 40, 150)  # Hz; where there is too little room, the first are kept
_LEFT = Qt.AlignLeft | Qt.AlignVCenter
_RIGHT = Qt.AlignRight | Qt.AlignVCenter


def trace_title(page: Page, trace: str) -> str:
    """Name a pane with its band, and say what the recording lacks of that band."""
    if trace == RAW:
        return style.TRACE_NAMES[RAW]
    low, high = BANDS[trace]
    name = style.TRACE_NAMES[trace]
    carried = page.bandwidth.carried(BANDS).get(trace)
    if carried == (low, high):
        return f"{name} {low:g}–{high:g} Hz"
    if carried is None:
        return f"{name} {low:g}–{high:g} Hz cannot be shown. {_limit(page, trace)}"
    return f"{name}, only {carried[0]:g}–{carried[1]:.4g} Hz. {_limit(page, trace)}"


def _limit(page: Page, band: str) -> str:
    bandwidth = page.bandwidth
    if bandwidth.ceiling < BANDS[band][1]:
        return f"{bandwidth.cause} carries nothing above {bandwidth.ceiling:.4g} Hz."
    return f"The recording has a high-pass filter at {bandwidth.highpass:g} Hz."


def row_note(page: Page, trace: str, channel: str) -> str:
    """Say why a channel has no trace in a pane, or only a part of the band."""
    if trace != RAW:
        own = page.bands[channel].get(trace)
        if own is None:
            return "This channel's hardware filters remove this band."
        if own != page.bandwidth.carried(BANDS)[trace]:
            return f"This channel's hardware filters pass only {own[0]:g}–{own[1]:.4g} Hz."
    return "" if len(page.live[channel]) else "No signal here."


def paint_grid(painter: QPainter, pane: Pane, clock: float | None) -> None:
    """Draw a frame, and a line at each time of the axis."""
    painter.setPen(style.pen(style.GRID))
    painter.setBrush(Qt.NoBrush)
    painter.drawRect(pane.rect)
    for time, _ in _ticks(pane, clock):
        x = pane.x_of(time)
        painter.drawLine(QLineF(x, pane.rect.top(), x, pane.rect.bottom()))


def paint_time_axis(painter: QPainter, pane: Pane, clock: float | None) -> None:
    """Write the times under a pane."""
    painter.setPen(style.pen(style.INK))
    bottom = pane.rect.bottom()
    for time, text in _ticks(pane, clock):
        x = pane.x_of(time)
        painter.drawLine(QLineF(x, bottom, x, bottom + _TICK_LENGTH))
        place = QRectF(x - _TICK_SPACING / 2, bottom + 2, _TICK_SPACING, AXIS_HEIGHT - 2)
        painter.drawText(place, Qt.AlignCenter, text)


def _ticks(pane: Pane, clock: float | None) -> list[tuple[float, str]]:
    axis = (pane.request.start, pane.request.stop, pane.rect.width() / _TICK_SPACING)
    if clock is not None:
        return clock_ticks(*axis, clock)
    return [(time, f"{text} s") for time, text in time_ticks(*axis)]


def paint_trace_captions(painter: QPainter, pane: TracePane, page: Page, display: Display) -> None:
    """Write a pane's title, polarity, scale bar and notes."""
    title = trace_title(page, pane.trace)
    if not page.carries(pane.trace):
        painter.setPen(style.WARNING)
        whole = pane.rect.adjusted(0, -TITLE_HEIGHT, 0, 0)
        painter.drawText(whole, Qt.AlignCenter | Qt.TextWordWrap, title)
        return
    if filters := page.filters.text(is_raw=pane.trace == RAW):
        title += f" ({filters})"
    polarity = "negative up" if display.negative_up else "positive up"
    _paint_title(painter, pane, title, polarity)
    _paint_scale_bar(painter, pane, display.gains[pane.trace])
    painter.setPen(style.WARNING)
    for channel in _channels_with_room(painter, pane):
        if note := row_note(page, pane.trace, channel):
            row = pane.row_of(channel).adjusted(_GAP, 0, 0, 0)
            painter.drawText(row, _LEFT | Qt.TextDontClip, note)


def _paint_title(painter: QPainter, pane: Pane, title: str, remark: str) -> None:
    line = QRectF(pane.rect.left(), pane.rect.top() - TITLE_HEIGHT, pane.rect.width(), TITLE_HEIGHT)
    painter.setPen(style.MUTED)
    painter.drawText(line, _RIGHT, remark)
    room = int(line.width()) - painter.fontMetrics().horizontalAdvance(remark) - _GAP
    painter.save()
    _embolden(painter)
    painter.setPen(style.INK)
    painter.drawText(line, _LEFT, painter.fontMetrics().elidedText(title, Qt.ElideRight, room))
    painter.restore()


def _paint_scale_bar(painter: QPainter, pane: TracePane, gain: float) -> None:
    pixels_per_microvolt = pane.row_height / gain
    microvolts = round_up(max(_LEAST_BAR, pane.row_height / 3) / pixels_per_microvolt)
    length = microvolts * pixels_per_microvolt
    top = pane.rect.center().y() - length / 2
    bar = QRectF(pane.rect.right() + _GAP, top, 2, length)
    painter.fillRect(bar, style.INK)
    painter.setPen(style.INK)
    place = QRectF(bar.right() + 2, top, SCALE_WIDTH, length)
    painter.drawText(place, _LEFT | Qt.TextDontClip, f"{microvolts:g} µV")


def paint_names(painter: QPainter, pane: TracePane, blinded: bool) -> None:
    """Write the channels' names to the left of a pane. Blinded, only point to the chosen one."""
    for channel in _channels_with_room(painter, pane):
        is_chosen = channel == pane.request.chosen
        row = pane.row_of(channel)
        place = QRectF(0, row.top(), pane.rect.left() - _GAP, row.height())
        painter.save()
        painter.setPen(style.INK if is_chosen else style.MUTED)
        name = channel
        if blinded:
            name = "chosen" if is_chosen else ""
        if is_chosen and _fits_in_bold(painter, name, int(place.width())):
            _embolden(painter)
        name = painter.fontMetrics().elidedText(name, Qt.ElideMiddle, int(place.width()))
        painter.drawText(place, _RIGHT | Qt.TextDontClip, name)
        painter.restore()


def _fits_in_bold(painter: QPainter, text: str, width: int) -> bool:
    """Say whether a text stays whole in bold, which is wider."""
    painter.save()
    _embolden(painter)
    fits = painter.fontMetrics().elidedText(text, Qt.ElideMiddle, width) == text
    painter.restore()
    return bool(fits)


def _channels_with_room(painter: QPainter, pane: TracePane) -> tuple[str, ...]:
    """Return as many channels as can each have a line of text, the chosen one among them."""
    channels = pane.request.channels
    step = math.ceil(painter.fontMetrics().ascent() / pane.row_height)
    chosen = pane.request.chosen
    return channels[channels.index(chosen) % step if chosen in channels else 0 :: step]


def paint_map_captions(painter: QPainter, pane: MapPane, blinded: bool) -> None:
    """Write the map's title, frequencies and colour bar."""
    name = "the chosen channel" if blinded else pane.request.chosen
    if not len(pane.freqs):
        reason = "Click a trace." if pane.request.chosen is None else "Its band is too narrow."
        _paint_title(painter, pane, f"No time-frequency map. {reason}", "")
        return
    _paint_title(painter, pane, f"Time-frequency map of {name}", "power over the page's median")
    painter.setPen(style.MUTED)
    line_height = painter.fontMetrics().ascent()
    written: list[float] = []
    for frequency in _MAP_TICKS:
        y = pane.y_of(frequency)
        has_room = all(abs(y - other) >= line_height for other in written)
        if frequency <= pane.freqs[-1] and has_room and y < pane.rect.bottom() - line_height / 2:
            written.append(y)
            left = pane.rect.left()
            painter.drawLine(QLineF(left - _TICK_LENGTH, y, left, y))
            place = QRectF(0, y - line_height, left - _GAP, 2 * line_height)
            painter.drawText(place, _RIGHT, f"{frequency} Hz")
    bar = QRectF(pane.rect.right() + _GAP, pane.rect.top(), _BAR_WIDTH, pane.rect.height())
    colours = MAP_COLOURS[::-1].tobytes()
    painter.drawImage(bar, QImage(colours, 1, len(MAP_COLOURS), QImage.Format_RGBA8888))
    beside = QRectF(bar.right() + 2, bar.top(), SCALE_WIDTH, bar.height())
    painter.drawText(beside, Qt.AlignLeft | Qt.AlignTop, f"{pane.top_of_scale:g} dB")
    painter.drawText(beside, Qt.AlignLeft | Qt.AlignBottom, "0 dB")


def _embolden(painter: QPainter) -> None:
    font = painter.font()
    font.setBold(True)
    painter.setFont(font)
