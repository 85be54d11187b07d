"""The panes of a page: pyqtgraph's curves for each kind of trace, and its image for the map."""

import math

import numpy as np
import pyqtgraph as pg
from matplotlib import colormaps
from qtpy.QtCore import QRectF
from qtpy.QtWidgets import QGraphicsScene

from mne_hfo_plugin.dsp.array_types import FloatArray
from mne_hfo_plugin.viewing.browsing.pages import Page, PageRequest

from . import style
from .arrangement import MARGIN_ROWS, Display

#: The map's colours span at least this many decibels, so that a quiet page looks quiet.
_LEAST_DECIBELS = 24.0
MAP_COLOURS = colormaps["magma"](np.arange(256), bytes=True)
#: Smoothed lines are slower to paint, so a pane with more points than this has plain ones.
_MOST_SMOOTHED_POINTS = 30_000


class Pane:
    """A rectangle of the canvas, across which a page's time runs."""

    def __init__(self, scene: QGraphicsScene) -> None:
        self.box = pg.ViewBox(enableMouse=False, enableMenu=False, defaultPadding=0)
        self.box.disableAutoRange()
        self.box.hide()
        scene.addItem(self.box)
        self.rect = QRectF()
        self.request = PageRequest("", (), None, 0.0, 1.0, 1)

    def _place(self, rect: QRectF, request: PageRequest, height: float) -> None:
        self.rect = rect
        self.request = request
        self.box.setVisible(not rect.isEmpty())
        if not rect.isEmpty():
            # A ViewBox draws into a rectangle half a pixel larger than its own.
            self.box.setGeometry(rect.adjusted(0, 0, -0.5, -0.5))
            self.box.setRange(xRange=(request.start, request.stop), yRange=(0, height), padding=0)

    @property
    def pixels_per_second(self) -> float:
        """The pane's time base."""
        return self.rect.width() / self.request.seconds

    def x_of(self, time: float) -> float:
        """Return where a time is drawn."""
        return self.rect.left() + (time - self.request.start) * self.pixels_per_second

    def time_at(self, x: float) -> float:
        """Return the time that is drawn at `x`, or at the pane's nearer edge."""
        time = self.request.start + (x - self.rect.left()) / self.pixels_per_second
        return min(max(time, self.request.start), self.request.stop)


class TracePane(Pane):
    """One kind of trace on every channel of a page, in rows from the top."""

    def __init__(self, scene: QGraphicsScene, trace: str) -> None:
        super().__init__(scene)
        self.trace = trace
        self.box.invertY()
        self._others = pg.PlotCurveItem(pen=style.pen(style.NEIGHBOUR_TRACE))
        self._chosen = pg.PlotCurveItem(pen=style.pen(style.CHOSEN_TRACE))
        self.box.addItem(self._others, ignoreBounds=True)
        self.box.addItem(self._chosen, ignoreBounds=True)

    def draw(self, page: Page, display: Display, rect: QRectF) -> None:
        """Show a page's traces in a rectangle."""
        channels = page.request.channels
        self._place(rect, page.request, len(channels) + 2 * MARGIN_ROWS)
        downwards = 1.0 if display.negative_up else -1.0
        rows_per_volt = downwards * 1e6 / display.gains[self.trace]
        baselines = np.arange(len(channels))[:, None] + 0.5 + MARGIN_ROWS
        heights = baselines + rows_per_volt * page.traces[self.trace]
        is_chosen = np.array([name == page.request.chosen for name in channels])
        smoothed = heights.size <= _MOST_SMOOTHED_POINTS
        _set_lines(self._others, page.times, heights[~is_chosen], smoothed)
        _set_lines(self._chosen, page.times, heights[is_chosen], smoothed)

    @property
    def row_height(self) -> float:
        """The pixels from one channel's baseline to the next."""
        return self.rect.height() / (len(self.request.channels) + 2 * MARGIN_ROWS)

    def row_of(self, channel: str) -> QRectF:
        """Return the whole row of a channel."""
        rows_above = self.request.channels.index(channel) + MARGIN_ROWS
        top = self.rect.top() + rows_above * self.row_height
        return QRectF(self.rect.left(), top, self.rect.width(), self.row_height)

    def span_of(self, channel: str, start: float, stop: float) -> QRectF:
        """Return the part of a channel's row between two times. It may reach beyond the pane."""
        span = self.row_of(channel)
        span.setLeft(self.x_of(start))
        span.setRight(self.x_of(stop))
        return span

    def channel_at(self, y: float) -> str:
        """Return the channel whose row is at `y`, or nearest to it."""
        row = math.floor((y - self.rect.top()) / self.row_height - MARGIN_ROWS)
        return self.request.channels[min(max(row, 0), len(self.request.channels) - 1)]


class MapPane(Pane):
    """The chosen channel's time-frequency map, with frequency on a logarithmic axis."""

    def __init__(self, scene: QGraphicsScene) -> None:
        super().__init__(scene)
        self._image = pg.ImageItem(axisOrder="row-major")
        self.box.addItem(self._image, ignoreBounds=True)
        self.freqs: FloatArray = np.zeros(0)
        #: The decibels of the brightest colour. The darkest is the background's, 0.
        self.top_of_scale = _LEAST_DECIBELS

    def draw(self, page: Page, rect: QRectF) -> None:
        """Show a page's map in a rectangle. Time without signal stays blank."""
        spectrogram = page.spectrogram
        self.freqs = np.zeros(0) if spectrogram is None else spectrogram.freqs
        self._place(rect, page.request, max(len(self.freqs), 1))
        self._image.setVisible(spectrogram is not None)
        if spectrogram is None:
            return
        decibels = np.nan_to_num(spectrogram.decibels)
        self.top_of_scale = max(_LEAST_DECIBELS, math.ceil(decibels.max()))
        shares = np.clip(decibels / self.top_of_scale, 0, 1)
        colours = MAP_COLOURS[(shares * (len(MAP_COLOURS) - 1)).astype(np.uint8)]
        colours[np.isnan(spectrogram.decibels)] = 0
        self._image.setImage(colours, autoLevels=False)
        seconds = spectrogram.stop - spectrogram.start
        self._image.setRect(QRectF(spectrogram.start, 0, seconds, len(self.freqs)))

    def y_of(self, frequency: float) -> float:
        """Return where a frequency is drawn."""
        rows = np.arange(len(self.freqs)) + 0.5
        row = np.interp(np.log(frequency), np.log(self.freqs), rows)
        return self.rect.bottom() - float(row) * self.rect.height() / len(self.freqs)


def _set_lines(curve: pg.PlotCurveItem, times: FloatArray, rows: FloatArray, smooth: bool) -> None:
    """Give one curve every row, broken at NaN and between the rows."""
    x = np.tile(np.append(times, times[-1]), len(rows))
    y = np.column_stack([rows, np.full(len(rows), np.nan)]).ravel()
    curve.setVisible(bool(np.isfinite(y).any()))
    curve.setData(x, y, connect="finite", antialias=smooth)
