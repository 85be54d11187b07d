"""The checks behind `HFOEvents.crop`, `pick` and `query`."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import mne

from ..channels.picks import ALL, DATA, resolve_picks
from ..channels.spellings import spelled_as
from ..checks import check_number
from ..errors import HFOError, ParameterError, listing, suggest, warn
from ..layout import layout_of_events
from .coverage import Coverage
from .readable import ReadableEvents
from .table import RecordingName

_TIME_COLUMNS = frozenset(["onset", "fast_ripple_onset", "sample"])
#: Quoted text and the caller's ``@variables``, neither of which names a column.
_NO_COLUMN = re.compile(r"""'[^']*'|"[^"]*"|@[\w.]+""")


def warn_of_query(expr: str) -> None:
    """Warn of a query that drops the events of some time or channels, which stay in the rates."""
    names = set(re.findall(r"\w+", _NO_COLUMN.sub("", expr)))
    remedies = []
    if names & _TIME_COLUMNS:
        remedies.append("To choose a time, use crop(tmin, tmax).")
    if "channel" in names:
        remedies.append("To choose channels, use pick(channels).")
    if "recording" in names:
        remedies.append("To choose a recording, take its rows of rates().")
    if remedies:
        warn(
            f"The query {expr!r} drops events, but rates keep the whole time and every channel, "
            f"so they will be too low. {' '.join(remedies)}"
        )


def check_crop(
    coverage: Mapping[RecordingName, Coverage], tmin: float | None, tmax: float | None
) -> tuple[float, float]:
    """Return the start and stop of a crop, with the recordings' ends in place of None."""
    untimed = [name for name, item in coverage.items() if not item.timed]
    if untimed:
        raise HFOError(
            f"The time searched in {listing(map(repr, untimed))} is unknown, so it cannot be "
            "cropped. Read the events with raw= or seconds=."
        )
    longest = max(item.duration for item in coverage.values())
    start = 0.0 if tmin is None else tmin
    check_number("tmin", start, at_least=0)
    if start >= longest:
        raise ParameterError(
            f"tmin is {start:g} s, but the recording lasts {longest:g} s. "
            "Give seconds from its first sample."
        )
    if tmax is None:
        return float(start), longest
    check_number("tmax", tmax, above=start)
    return float(start), float(tmax)


def check_pick(events: ReadableEvents, channels: Any, exclude: Any) -> list[str]:
    """Return the chosen channels as the events spell them, each once."""
    known = events.channels
    meaning = partial(_meaning, events)
    names = resolve_picks(ALL if channels is None else channels, known, meaning)
    excluded = [] if exclude is None else resolve_picks(exclude, known, meaning)
    names = [name for name in names if name not in excluded]
    if not names:
        raise ParameterError(f"No channel is picked. Choose some of {listing(known)}.")
    return names


def _meaning(events: ReadableEvents, pick: str) -> list[str]:
    """Return the channels of a group or of a type, or the one that is spelt in another way."""
    known = events.channels
    if pick == ALL:
        return known
    if pick == "bads":
        searched = events.seconds[events.seconds != 0].index.unique("channel")
        return [name for name in known if name not in searched]
    layout = layout_of_events(events)
    labels = {
        name: item.origins.get(name, (name,))[0]
        for item in events.coverage.values()
        for name in item.spans
    }
    if pick in DATA:
        return [
            name
            for name, label in labels.items()
            if label not in layout or not layout.auxiliary_type(label)
        ]
    if pick in mne.io.get_channel_type_constants():
        if not all(item.layout for item in events.coverage.values()):
            raise HFOError(f"These events hold no channel types. Name some of {listing(known)}.")
        return [name for name, label in labels.items() if layout.types.get(label, "eeg") == pick]
    spellings = spelled_as([pick], known, lambda: layout)
    if pick not in spellings:
        raise HFOError(
            f"There is no channel {pick!r} among {listing(known)}.{suggest(pick, known)}"
        )
    return [spellings[pick]]
