"""Neurodata Without Borders: pynwb finds an ``ElectricalSeries``, and h5py reads its samples."""

import math
import re
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import ParameterError, ReadError, listing, require
from ...core.feedback.notes import ignoring_warnings
from ..opening.channels import RATE_TOLERANCE
from ..parsing.faults import damaged, unsupported
from ..parsing.hdf5 import Hdf5Store, open_hdf5
from ..parsing.header import Channel, Doubt, Header, Request, one_timeline
from ..parsing.stamps import Timing, timing_of
from ..parsing.timeline import unbroken
from .nwb_notes import notes_of, text_of

# The standard has no column for a contact's name. These are the ones that converters add.
_LABEL_COLUMNS = ("label", "channel_name", "channel_label", "electrode_name", "name", "labels")
_OTHER_LABEL_COLUMN = re.compile(r"(chan|contact|elec|^ch).*(name|label)|^(channel|contact)s?$")
_STANDARD_COLUMNS = ("location", "group", "group_name", "filtering", "reference")
_BAD_COLUMNS = ("bad", "is_bad", "bad_channel", "bad_channels")
_GOOD_COLUMNS = ("good", "is_good", "good_channel")
_STATUS_COLUMNS = ("status", "channel_status", "quality")
_YES = ("1", "1.0", "true", "yes")
_NO = ("0", "0.0", "false", "no")
_UNSTATED = ("", "n/a", "nan")


def read(path: Path, request: Request) -> Header:
    """Read the description of one series of an NWB file."""
    require("nwb", "pynwb")
    import pynwb

    with open_hdf5(path) as file, pynwb.NWBHDF5IO(file=file, mode="r") as source:
        with ignoring_warnings():  # they may quote the subject's fields
            content = source.read()
        series = _chosen(path, content, request)
        data = series.data
        if data.ndim > 2 or not data.size:
            raise unsupported(path, f"its series {series.name} is no matrix of time by channels")
        sfreq, origin, runs, timing_doubts = _timing(path, series)
        channels, channel_doubts = _channels(path, series, sfreq)
        # The samples may be a link into another file.
        store = Hdf5Store(Path(data.file.filename), data.name, time_first=True)
        notes, note_doubts = notes_of(content)
        start = _start(content)
    lay_out = one_timeline(store, runs, sfreq, origin=origin, notes=notes, start=start)
    return Header(channels, lay_out, doubts=timing_doubts + channel_doubts + note_doubts)


def _start(content: Any) -> datetime:
    """Return the date of time 0, in the session's time zone if that is not just UTC."""
    zero: datetime = content.timestamps_reference_time
    session = content.session_start_time
    return zero.astimezone(session.tzinfo) if session.utcoffset() else zero


def _place_in_file(item: Any) -> str:
    """Return a name such as ``ecephys/LFP/series``; an acquired series has only its own."""
    is_top = item.parent.parent is None
    return str(item.name) if is_top else f"{_place_in_file(item.parent)}/{item.name}"


def _chosen(path: Path, content: Any, request: Request) -> Any:
    """Return the series that was named, or else the only one, acquired ones coming first."""
    from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

    found = {
        _place_in_file(item): item
        for item in content.objects.values()
        if isinstance(item, ElectricalSeries) and not isinstance(item, SpikeEventSeries)
    }
    if not found:
        raise unsupported(path, "it holds no ElectricalSeries")
    if request.series in found:
        return found[request.series]
    if request.series is not None:
        names = [name for name in found if found[name].name == request.series]
        if not names:
            known = listing(sorted(found))
            raise ParameterError(
                f"series must be one of {known} in {path}; got {request.series!r}."
            )
    else:
        at_rate = [name for name in found if _has_rate(found[name], request.sfreq)]
        candidates = at_rate or list(found)
        acquired = [name for name in candidates if name.split("/")[0] in content.acquisition]
        names = acquired or candidates
    if len(names) > 1:
        raise ReadError(
            f"{path} holds several series: {listing(sorted(names))}. Name one with series= "
            "(--series)."
        )
    return found[names[0]]


def _has_rate(series: Any, sfreq: float | None) -> bool:
    return bool(sfreq and series.rate and math.isclose(series.rate, sfreq, rel_tol=RATE_TOLERANCE))


def _timing(path: Path, series: Any) -> Timing:
    n_samples = len(series.data)
    stamps = series.timestamps
    if stamps is None:
        return Timing(float(series.rate), float(series.starting_time or 0), unbroken(n_samples), [])
    if len(stamps) != n_samples or n_samples < 2:
        raise damaged(path, f"it has {len(stamps)} time stamps for {n_samples} samples")
    return timing_of(path, stamps)


def _channels(path: Path, series: Any, sfreq: float) -> tuple[list[Channel], list[Doubt]]:
    table = series.electrodes.table
    rows = series.electrodes.data[:].tolist()
    width = series.data.shape[1] if series.data.ndim == 2 else 1
    if len(rows) != width:
        raise damaged(path, f"its series has {width} columns for {len(rows)} electrodes")
    columns = {}
    for name in table.colnames:
        values = table[name][:]
        if all(np.isscalar(value) for value in values):
            columns[name.casefold()] = [text_of(values[row]) for row in rows]
    labels, label_doubts = _labels(columns, width)
    bad, status_doubts = _bad_rows(columns)
    factors = series.channel_conversion
    gains = series.conversion * (np.ones(width) if factors is None else np.array(factors, float))
    own_filters = columns.get("filtering", [""] * width)
    channels = [
        Channel(
            labels[row],
            sfreq,
            "V",
            float(gains[row]),
            float(series.offset),
            bad=row in bad,
            filters=(text_of(series.filtering), own_filters[row]),
        )
        for row in range(width)
    ]
    return channels, label_doubts + status_doubts


def _labels(columns: dict[str, list[str]], width: int) -> tuple[list[str], list[Doubt]]:
    """Return the first column of names that tells the channels apart, else the first with any."""
    names = [name for name in _LABEL_COLUMNS if name in columns]
    names += filter(_OTHER_LABEL_COLUMN.search, columns)
    distinct = [
        name
        for name, cells in columns.items()
        if len(set(cells)) == width and all(re.search(r"^[^\W\d].*\d", cell) for cell in cells)
    ]
    for name in sorted(names, key=lambda name: name not in distinct):
        if any(columns[name]):
            return columns[name], []
    unknown = tuple(name for name in distinct if name not in _STANDARD_COLUMNS)
    effect = "they are not used, so name the channels in a column 'label' or a BIDS channels.tsv"
    doubts = [Doubt("Columns that may name the electrodes", unknown, effect)] if unknown else []
    return [""] * width, doubts


def _bad_rows(columns: dict[str, list[str]]) -> tuple[set[int], list[Doubt]]:
    """Return the channels that any column calls bad."""
    words: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {  # for bad, and for good
        **dict.fromkeys(_BAD_COLUMNS, (_YES, _NO)),
        **dict.fromkeys(_GOOD_COLUMNS, (_NO, _YES)),
        **dict.fromkeys(_STATUS_COLUMNS, (("bad",), ("good", "ok"))),
    }
    rows = set()
    doubts = []
    for name in (name for name in columns if name in words):
        bad, good = words[name]
        cells = [cell.casefold() for cell in columns[name]]
        rows |= {row for row, cell in enumerate(cells) if cell in bad}
        if set(cells) - {*bad, *good, *_UNSTATED}:
            effect = "those channels count as good"
            doubts.append(Doubt("Unknown values in the electrodes' status", (name,), effect))
    return rows, doubts
