"""The checks behind `HFOEvents.crop`, `pick` and `query`."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from .checks import check_number
from .coverage import Coverage
from .errors import HFOError, ParameterError, listing, suggest, warn
from .event_table import RecordingName
from .layout import Layout
from .spellings import spelled_as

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


def check_pick(
    channels: str | Iterable[str], known: Sequence[str], layout: Callable[[], Layout]
) -> list[str]:
    """Return the channels as `known` spells them, each once."""
    several = isinstance(channels, Iterable) and not isinstance(channels, str)
    names = list(channels) if several else [channels]
    if not names or not all(isinstance(name, str) for name in names):
        raise ParameterError(f"channels must be some of the names {listing(known)}; got {names}.")
    names = [str(name) for name in names]
    spellings = spelled_as(names, known, layout)
    for name in names:
        if name not in spellings:
            raise HFOError(
                f"There is no channel {name!r} among {listing(known)}.{suggest(name, known)}"
            )
    return list(dict.fromkeys(spellings[name] for name in names))
