"""The local time of a recording, and what to tell the user of its offset from UTC."""

import re
from datetime import datetime, timedelta, timezone

import mne

_OFFSET = re.compile(r"([+-]?)([01]?\d):?([0-5]\d)")  # FIF has +01:00, and MNE's readers +0100
_LARGEST_OFFSET = timedelta(hours=14)  # of any time zone


def local_date(info: mne.Info) -> datetime | None:
    """Return the date on the wall clock. It is naive unless `info` has an offset from UTC.

    MNE labels every date UTC, but only one that comes with an offset is known to be so.
    """
    date: datetime | None = info["meas_date"]
    stated = _OFFSET.fullmatch(info.get("utc_offset") or "")
    if date is None or stated is None:
        return date and date.replace(tzinfo=None)
    offset = timedelta(hours=int(stated[2]), minutes=int(stated[3]))
    return date.astimezone(timezone(-offset if stated[1] == "-" else offset))


def in_zone(date: datetime, offset: timedelta) -> datetime:
    """Return a date of UTC at a file's offset, or as it is if no time zone has that offset."""
    return date.astimezone(timezone(offset)) if abs(offset) <= _LARGEST_OFFSET else date


def utc_offset_of(raw: mne.io.BaseRaw) -> timedelta | None:
    """Return how far a recording's clock is ahead of UTC, or None if its file has no time zone."""
    date = local_date(raw.info)
    stated: timedelta | None = getattr(raw, "utc_offset", None)
    return date.utcoffset() if date and date.tzinfo else stated


def clock_remark(raw: mne.io.BaseRaw) -> str | None:
    """Say which offset from UTC the clock times have, unless the file gives the wall clock's."""
    offset = utc_offset_of(raw)
    if offset is None:
        return None
    if not offset:
        return (
            "Clock times are in UTC (UTC+00:00), since the file states no other time zone. "
            "They may differ from the ward's clock."
        )
    return f"Clock times are local, at the file's offset of {timezone(offset)}."
