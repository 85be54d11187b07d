"""The plot of the event under review."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure

from mne_hfo_plugin.core.events.kinds import HFO
from mne_hfo_plugin.viz.events import EventView, draw_event, label_event

# The plot's margins are in inches, for its text does not shrink with the panel.
_TOP_MARGIN = 0.36  # two lines of title
_BOTTOM_MARGIN = 0.34  # the ticks and the axis' name
_LEFT_MARGIN = 0.8  # ticks of five characters, and two lines of name
_RIGHT_MARGIN = 0.1
_LEAST_PLOT_HEIGHT = 220  # pixels at which the three axes' names just fit


class EventCanvas(FigureCanvasQTAgg):
    """An event's raw signal, its bands and its time-frequency map."""

    def __init__(self) -> None:
        super().__init__(Figure(figsize=(3.5, 3)))
        self.setMinimumHeight(_LEAST_PLOT_HEIGHT)
        self._axes = self.figure.subplots(3)
        self.mpl_connect("resize_event", self._keep_margins)

    def show_event(self, view: EventView, event: pd.Series, *, blinded: bool) -> None:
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
            draw_event(self._axes, view, bounds | unknown)
            raw.set_title("Blinded", size=8)
        else:
            draw_event(self._axes, view, event)
        label_event(self._axes)
        frequencies.set_xlabel("ms from onset", size=8, labelpad=1)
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
            )
