"""The plot of the event under review, and the reading of its signal ahead of its turn."""

from concurrent.futures import Future
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from matplotlib.transforms import blended_transform_factory

from mne_hfo_plugin.core.events import HFOEvents
from mne_hfo_plugin.core.events.kinds import HFO
from mne_hfo_plugin.viz.events import EventView, draw_event, event_view, label_event

from .threads import POOL

_KEPT = 3  # the event on show, the next one, and the last one for an undo
#: All that an event's view depends on.
_PLACE = ["recording", "channel", "onset", "duration"]


class EventReader:
    """Gives each event's view as a future, and keeps the last few."""

    def __init__(self) -> None:
        self._events: HFOEvents | None = None
        self._views: dict[tuple[Any, ...], Future[EventView]] = {}

    def read(self, events: HFOEvents, event: pd.Series) -> Future[EventView]:
        """Return an event's view. One that could not be read is tried again."""
        if events is not self._events:
            self._events = events
            self._keep_last(0)
        place = tuple(event[name] for name in _PLACE)
        view = self._views.pop(place, None)
        if view is None or (view.done() and view.exception() is not None):
            view = POOL.submit(event_view, events, event)
        self._views[place] = view
        self._keep_last(_KEPT)
        return view

    def _keep_last(self, count: int) -> None:
        while len(self._views) > count:
            oldest = next(iter(self._views))
            self._views.pop(oldest).cancel()


# The plot's margins are in inches, for its text does not shrink with the panel.
_TOP_MARGIN = 0.36  # two lines of title
_BOTTOM_MARGIN = 0.34  # the ticks and the axis' name
_LEFT_MARGIN = 0.85  # ticks of seven characters, and two lines of name
_RIGHT_MARGIN = 0.1
_NAME_WIDTH = 0.3  # the part of the left margin that the axes' names take
_NAME_HEIGHT = 0.14  # and of the bottom margin
_SPACE_BETWEEN = 0.1  # of an axes' height
_HEIGHTS = (2, 3, 2.2)  # of the signal, the two bands and the map
_LEAST_PLOT_HEIGHT = 220  # pixels at which the three axes' names just fit


class EventCanvas(FigureCanvasQTAgg):
    """An event's raw signal, its bands and its time-frequency map."""

    def __init__(self) -> None:
        super().__init__(Figure(figsize=(3.5, 3)))
        self.setMinimumHeight(_LEAST_PLOT_HEIGHT)
        self._axes = self.figure.subplots(3, height_ratios=_HEIGHTS)
        self.mpl_connect("resize_event", self._keep_margins)

    def show_event(
        self, view: EventView, event: pd.Series, *, blinded: bool, negative_up: bool
    ) -> None:
        """Draw an event at once. Blinded, only its bounds are shown beside the signal."""
        for ax in self._axes:
            for artist in (*ax.lines, *ax.images, *ax.patches):  # far quicker than clear()
                artist.remove()
            ax.set_visible(True)
            ax.relim()
        raw, filtered, frequencies = self._axes
        if blinded:
            bounds = {"onset": event["onset"], "duration": event["duration"]}
            unknown = {"channel": "", "kind": HFO, "peak_frequency": np.nan}
            draw_event(self._axes, view, bounds | unknown, negative_up=negative_up)
            raw.set_title("Blinded", size=8)
        else:
            draw_event(self._axes, view, event, negative_up=negative_up)
        label_event(self._axes)
        frequencies.set_xlabel(
            f"ms from onset; {'negative' if negative_up else 'positive'} up", size=8
        )
        raw.set_ylabel("Raw\n(µV)")  # on one line, the two names would overlap
        filtered.set_ylabel("Filtered\n(µV)")
        self.draw()
        self.repaint()

    def show_nothing(self) -> None:
        """Leave the plot blank."""
        for ax in self._axes:
            ax.set_visible(False)
        self.draw_idle()

    def _keep_margins(self, event: Any) -> None:
        figure = self.figure
        width, height = figure.get_size_inches()
        if width > _LEFT_MARGIN + _RIGHT_MARGIN and height > _TOP_MARGIN + _BOTTOM_MARGIN:
            figure.subplots_adjust(
                left=_LEFT_MARGIN / width,
                right=1 - _RIGHT_MARGIN / width,
                bottom=_BOTTOM_MARGIN / height,
                top=1 - _TOP_MARGIN / height,
                hspace=_SPACE_BETWEEN,
            )
            self._place_names()

    def _place_names(self) -> None:
        """Fix the axes' names in the margins, which spares the measuring of every tick."""
        inches = self.figure.dpi_scale_trans
        for ax in self._axes:
            beside = blended_transform_factory(inches, ax.transAxes)
            ax.yaxis.set_label_coords(_NAME_WIDTH, 0.5, beside)
            below = blended_transform_factory(ax.transAxes, inches)
            ax.xaxis.set_label_coords(0.5, _NAME_HEIGHT, below)
