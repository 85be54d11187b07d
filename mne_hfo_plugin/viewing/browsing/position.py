"""Where a reader is: the recording, the time, and the channels of the page in their order."""

import math
from collections.abc import Sequence

from ...core.events.table import RecordingName
from ...core.layout import Layout
from .filters import Filters
from .pages import TIME_DECIMALS, PageRequest
from .sources import Source

#: An event nearer to a page's edge than this share of the page is brought to the middle.
_EDGE_SHARE = 0.1
#: The most channels on a blinded page. With all of them, a rater could count to the chosen one.
MOST_BLINDED_CHANNELS = 9


class Position:
    """A page of `seconds` and `count` channels, which never leaves the recording.

    Attributes
    ----------
    channels : list of str
        All channels of the recording, in shaft order.
    shown : list of str
        Those on the page.
    chosen : str or None
        The channel of the map and of the overview. Scrolling may take it off the page.
    blinded : bool
        Whether the page must not tell where its channels lie among the others.
    """

    def __init__(self, source: Source, layout: Layout, seconds: float, count: int) -> None:
        self.source = source
        self.layout = layout
        self.seconds = seconds
        self.count = count
        self.start = 0.0
        self.chosen: str | None = None
        self.shown: list[str] = []
        self.blinded = False
        self.open(source.recordings[0])

    def open(self, recording: RecordingName) -> None:
        """Go to the start of a recording, and keep the chosen channel if it has that."""
        self.coverage = self.source.coverage[recording]
        self.recording = recording
        self.channels = in_shaft_order(list(self.coverage.spans), self.layout)
        self.start = 0.0
        if self.chosen not in self.channels:
            self.chosen = None
        self.set_count(self.count)

    def change_source(self, source: Source, layout: Layout) -> None:
        """Show the same time and, as nearly as can be, the same contacts in another signal."""
        start = self.start
        shown = self.shown
        chosen = self.chosen
        channels = self.channels
        self.source = source
        self.layout = layout
        self.open(self.recording)
        self.start = start
        if self.channels == channels:
            self.shown = shown
            return
        self.chosen = chosen and self.counterpart(chosen)
        self.set_count(self.count)
        top = self.counterpart(shown[0]) if shown else None
        if top is not None and (chosen not in shown or self.chosen is None):
            self.scroll_to(self.channels.index(top))

    def counterpart(self, channel: str) -> str | None:
        """Return the channel itself, or else the first that begins with, or has, its contact."""
        if channel in self.channels:
            return channel
        contact = self.layout.key(channel)[0]
        having = [name for name in self.channels if contact in self.layout.key(name)]
        return min(having, key=lambda name: self.layout.key(name).index(contact), default=None)

    def go_to(self, start: float) -> None:
        """Start the page at a time, or as near to it as the recording allows."""
        latest = self.coverage.duration - self.seconds
        self.start = round(float(max(min(start, latest), 0.0)), TIME_DECIMALS)

    def centre_on(self, time: float) -> None:
        """Put a time in the middle of the page, to the millisecond."""
        self.go_to(round(time - self.seconds / 2, 3))

    def turn(self, pages: float) -> None:
        """Go forwards, or for a negative number backwards, by so many pages."""
        self.go_to(self.start + pages * self.seconds)

    def set_seconds(self, seconds: float, around: float | None = None) -> None:
        """Change the page's length, around a time or else around its middle."""
        middle = self.start + self.seconds / 2 if around is None else around
        self.seconds = seconds
        self.centre_on(middle)

    def set_count(self, count: int) -> None:
        """Show so many channels: the chosen one and its neighbours."""
        self.count = count
        if self.blinded:
            count = min(count, MOST_BLINDED_CHANNELS)
        if self.chosen is None:
            self.shown = self.channels[:count]
            return
        self.shown = neighbours(self.channels, self.chosen, count, self.layout)
        if self.blinded:
            self.shown = _rotated_to_middle(self.shown, self.chosen)

    def set_blinded(self, blinded: bool) -> None:
        """Keep a newly chosen channel in the middle row and stop scrolling, or end that."""
        if blinded != self.blinded:
            self.blinded = blinded
            self.set_count(self.count)

    def channel_beside(self, rows: int) -> str | None:
        """Return the channel so many rows below the chosen one. Blinded, it must be on the page."""
        channels = self.shown if self.blinded else self.channels
        index = channels.index(self.chosen) + rows if self.chosen in channels else 0
        return channels[index] if 0 <= index < len(channels) else None

    def scroll_to(self, first: int) -> None:
        """Show the channels from this one on, in shaft order. A blinded page stays."""
        if self.blinded:
            return
        first = max(min(first, len(self.channels) - self.count), 0)
        self.shown = self.channels[first : first + self.count]

    def choose(self, channel: str) -> None:
        """Show a channel among its neighbours, in another recording if this one lacks it."""
        if channel not in self.coverage.spans:
            having = [name for name, item in self.source.coverage.items() if channel in item.spans]
            if not having:
                return
            self.open(having[0])
        self.chosen = channel
        self.set_count(self.count)

    def reveal(self, recording: RecordingName, channel: str, start: float, stop: float) -> None:
        """Bring an event into sight, and move no more than that needs."""
        if recording != self.recording:
            self.open(recording)
        if channel != self.chosen or channel not in self.shown:
            self.choose(channel)
        edge = _EDGE_SHARE * self.seconds
        if start < self.start + edge or stop > self.start + self.seconds - edge:
            self.centre_on((start + stop) / 2)

    def request(self, columns: int, filters: Filters) -> PageRequest:
        """Return what to read for this page, at a width in pixels."""
        return PageRequest(
            self.recording,
            tuple(self.shown),
            self.chosen,
            self.start,
            self.seconds,
            columns,
            filters,
        )


def _rotated_to_middle(channels: list[str], chosen: str) -> list[str]:
    """Move rows from one end of the page to the other until the chosen one is in the middle.

    Blank rows would not do: their number would say how near the channel is to its shaft's end.
    """
    first = channels.index(chosen) - len(channels) // 2
    return channels[first:] + channels[:first]


def in_shaft_order(channels: Sequence[str], layout: Layout) -> list[str]:
    """Sort channels by contact within each shaft. Shafts keep their order; the rest come last."""
    shafts: dict[str, list[str]] = {}
    others = []
    for channel in channels:
        shaft = layout.shaft(channel)
        if shaft is None:
            others.append(channel)
        else:
            shafts.setdefault(shaft, []).append(channel)
    on_shafts = [name for members in shafts.values() for name in sorted(members, key=layout.key)]
    return on_shafts + others


def neighbours(channels: Sequence[str], chosen: str, count: int, layout: Layout) -> list[str]:
    """Return the `count` channels nearest to the chosen one, which is among them.

    Those of its own shaft or grid come before any other. `channels` must be `in_shaft_order`, and
    the result is too.
    """
    shaft = layout.shaft(chosen)
    position = channels.index(chosen)

    def distance(index: int) -> tuple[float, int]:
        name = channels[index]
        rows_away = abs(index - position)
        if shaft is None or layout.shaft(name) != shaft:
            return math.inf, rows_away
        return math.dist(_place(name, layout), _place(chosen, layout)), rows_away

    nearest = sorted(range(len(channels)), key=distance)[:count]
    return [channels[index] for index in sorted(nearest)]


def _place(channel: str, layout: Layout) -> tuple[float, float]:
    """Return a channel's row and column on its electrode, in contact spacings."""
    contacts = layout.contacts(channel)
    shaft = contacts[0].shaft
    numbers = [contact.number for contact in contacts if contact.shaft == shaft]
    row_length = layout.grids.get(shaft)
    places = [divmod(number - 1, row_length) if row_length else (0, number) for number in numbers]
    rows, columns = zip(*places, strict=True)
    return sum(rows) / len(rows), sum(columns) / len(columns)
