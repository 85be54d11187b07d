"""Which rows, time and channels are meant by ``events[key]``, `crop`, `pick` and `query`."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..channels.picks import ALL, DATA, resolve_picks, spelled_as
from ..checks import check_number
from ..errors import HFOError, ParameterError, listing, suggest, warn
from ..layout import layout_of_events
from .coverage import Coverage
from .kinds import COUNTED, HFO, KINDS, SPIKE_KINDS, parse_kind
from .readable import ReadableEvents
from .table import RecordingName

_TIME_COLUMNS = frozenset(["onset", "fast_ripple_onset", "sample"])
#: Quoted text and the caller's ``@variables``, neither of which names a column.
_NO_COLUMN = re.compile(r"""'[^']*'|"[^"]*"|@[\w.]+""")


class EventIndexError(HFOError, IndexError):
    """A position or a mask does not fit the events."""


class EventKeyError(HFOError, KeyError):
    """A text is no kind, channel or query."""

    __str__ = HFOError.__str__  # KeyError would put the message in quotes


def texts_of(key: Any) -> list[str]:
    """Return the texts that a key consists of, or none if it holds anything else."""
    items = list(key) if isinstance(key, list | tuple | np.ndarray) and np.ndim(key) else [key]
    return list(map(str, items)) if all(isinstance(item, str) for item in items) else []


def rows_at(key: Any, count: int) -> np.ndarray:
    """Return the positions that a whole number, a list of them, a slice or a mask chooses."""
    if isinstance(key, pd.Series) and pd.api.types.is_bool_dtype(key):
        # A mask from a sorted table still names its rows.
        is_by_row = set(key.index) == set(range(len(key)))
        key = (key.sort_index() if is_by_row else key).to_numpy(bool, na_value=False)
    try:
        rows = np.arange(count)[list(key) if isinstance(key, tuple) else key]
    except (IndexError, TypeError, ValueError) as error:
        raise EventIndexError(_index_advice(count, f"{error}")) from error
    if rows.ndim > 1:
        raise EventIndexError(_index_advice(count, f"got {key!r}"))
    return np.atleast_1d(rows)


def _index_advice(count: int, cause: str) -> str:
    return (
        f"Cannot index {count} events: {cause}. Give positions below {count}, a slice, a mask "
        "with one value for each event, a kind, a channel or a query."
    )


def kinds_named(texts: Sequence[str]) -> list[str] | None:
    """Return the kinds of row that the texts name, or None if any names none."""
    kinds: list[str] = []
    for text in texts:
        # The parser ignores digits and signs, and would take the channel R1 for a ripple.
        is_word = text.replace("_", "").replace(" ", "").isalpha()
        kind = parse_kind(text) if is_word else None
        if kind is None:
            return None
        kinds += COUNTED[HFO] if kind == HFO else [kind]
    return kinds


def check_query(text: str, table: pd.DataFrame, channels: Sequence[str]) -> None:
    """Refuse a bare word that is no flag of the table, with what the user may have meant."""
    if text in table and pd.api.types.is_bool_dtype(table[text]):
        return
    if text in table:
        raise EventKeyError(f"{text!r} is a column. Take it from to_data_frame().")
    if text in SPIKE_KINDS:
        raise EventKeyError(
            f"{text!r} is no kind of row. Use the table `spikes`, query('with_spike') or "
            f"rates({text!r})."
        )
    if not any(sign in text for sign in " <>=~&|(."):
        raise EventKeyError(
            f"{text!r} is no kind ({listing(KINDS)}), channel ({listing(channels)}) or query."
            f"{suggest(text, [*KINDS, *channels])}"
        )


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
