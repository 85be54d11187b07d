"""Reading the signal around events in a thread, ahead of their turn."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import pandas as pd

from mne_hfo_plugin.core.events import HFOEvents
from mne_hfo_plugin.viz.events import EventView, event_view

_KEPT = 3  # the event on show, the next one, and the last one for an undo
#: All that an event's view depends on.
_PLACE = ["recording", "channel", "onset", "duration"]


class EventReader:
    """Gives each event's view as a future, and keeps the last few."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1, "hfo-event")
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
            view = self._pool.submit(event_view, events, event)
        self._views[place] = view
        self._keep_last(_KEPT)
        return view

    def _keep_last(self, count: int) -> None:
        while len(self._views) > count:
            oldest = next(iter(self._views))
            self._views.pop(oldest).cancel()
