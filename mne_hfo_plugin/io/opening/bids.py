"""The BIDS files beside a recording: channels' types, status, units and filters, and bad spans."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

from ...core.channels.names import bare_name, is_repeat, repeated_label
from ...core.channels.types import BRAIN_TYPES, auxiliary_type
from ...core.errors import listing, warn
from ...core.json_files import read_json
from ..parsing.cutoffs import (
    Passband,
    hertz,
    in_order,
    of_sidecar,
)
from ..parsing.header import Channel, Doubt, Note
from .channels import FILTER_REMEDY, filtered, is_known
from .sidecars import (
    event_span,
    event_type,
    faulty_table,
    find_table,
    json_fields,
    read_rows,
)

_TYPES = {
    **{kind: kind for kind in ("seeg", "ecog", "dbs", "ecg", "emg", "eog", "resp")},
    **{"ekg": "ecg", "heog": "eog", "veog": "eog", "trig": "stim"},
    **dict.fromkeys(["misc", "other", "ref", "audio", "pd", "adc", "dac", "sysclock"], "misc"),
    **dict.fromkeys(["eyegaze", "pupil", "gsr", "temp", "ppg"], "misc"),
}
# Converters write EEG for every channel that they know nothing about.
_UNSTATED = ("", "n/a", "eeg")
_CUTOFF_COLUMNS = ("low_cutoff", "high_cutoff")
_FILTER_FIELDS = ("HardwareFilters", "SoftwareFilters")


def with_names_from_table(path: Path, channels: list[Channel]) -> list[Channel]:
    """Name the channels of a file that names none, if ``channels.tsv`` has a row for each.

    BIDS lists the channels in the file's order.
    """
    is_named = any(channel.label for channel in channels)
    table = None if is_named else find_table(path, "channels")
    rows = read_rows(table, ["name"]) if table else []
    if len(rows) != len(channels):
        return channels
    pairs = zip(channels, rows, strict=True)
    return [replace(channel, label=row.get("name", "")) for channel, row in pairs]


def apply_channels_table(path: Path, channels: list[Channel]) -> list[Channel]:
    """Return the channels with the type, status, unit and filters in ``channels.tsv``."""
    table = find_table(path, "channels")
    if table is None:
        return channels
    rows = _by_label(table, read_rows(table, ["name"]), [channel.label for channel in channels])
    _check_words(table, rows.values())
    bands = _passbands(table, rows)
    described = []
    for channel in channels:
        row = rows.get(channel.label, {})
        kind = _TYPES.get(row.get("type", "").lower(), channel.kind)
        bad = channel.bad or row.get("status", "").lower() == "bad"
        # The header's unit comes first: converters write V in the table whatever the file holds.
        stated = row.get("units", "")
        unit = stated if is_known(stated) and not is_known(channel.unit) else channel.unit
        channel = filtered(channel, bands.get(channel.label, Passband()))
        described.append(replace(channel, kind=kind, bad=bad, unit=unit))
    hearts = [
        channel.label
        for channel in described
        if channel.kind in BRAIN_TYPES
        and not channel.bad
        and auxiliary_type(channel.label) == "ecg"
    ]
    if hearts:
        warn(f"{table} types {listing(hearts)} as brain signals. If they are ECG, correct it.")
    return described


def _check_words(table: Path, rows: Collection[dict[str, str]]) -> None:
    types = {row.get("type", "") for row in rows}
    if unknown := sorted(kind for kind in types if kind.lower() not in (*_TYPES, *_UNSTATED)):
        warn(f"{table}: the types {listing(unknown)} are unknown here and are ignored.")
    statuses = {row.get("status", "").lower() for row in rows}
    if unknown := sorted(statuses - {"good", "bad", "n/a", ""}):
        raise faulty_table(table, f"a status must be good, bad or n/a, not {listing(unknown)}")


def apply_sidecar_filters(path: Path, channels: list[Channel]) -> tuple[list[Channel], list[Doubt]]:
    """Return the channels with the filters that the recording's ``.json`` sidecars state."""
    fields, unreadable = json_fields(path)
    for sidecar in unreadable:
        warn(f"{sidecar} cannot be read, so its filters are unknown. Fetch or correct it.")
    bands = []
    doubts = []
    for field in _FILTER_FIELDS:
        band, is_understood = of_sidecar(fields.get(field))
        bands.append(band)
        if not is_understood:
            doubts.append(Doubt("A filter in the .json sidecar", (field,), FILTER_REMEDY))
    return [filtered(channel, *bands) for channel in channels], doubts


def _passbands(table: Path, rows: dict[str, dict[str, str]]) -> dict[str, Passband]:
    """Read each row's cutoffs. A lone one is taken to be in the order of the complete rows."""
    cells = {row.get(column, "") for row in rows.values() for column in _CUTOFF_COLUMNS}
    blank = ("", "n/a", "na", "nan", "none", "off")
    if odd := sorted(cell for cell in cells if hertz(cell) is None and cell.lower() not in blank):
        warn(f"{table}: the cutoffs {listing(odd)} are ignored. Give each as a number in Hz.")
    pairs = {
        label: [hertz(row.get(column, "")) for column in _CUTOFF_COLUMNS]
        for label, row in rows.items()
    }
    swapped = any(low and high and low > high for low, high in pairs.values())
    return {label: in_order(*(pair[::-1] if swapped else pair)) for label, pair in pairs.items()}


def bad_spans(
    path: Path, known: Sequence[Note], find: Callable[[str], Sequence[str]]
) -> list[Note]:
    """Return the rows of ``events.tsv`` whose type starts with BAD, less those already `known`."""
    table = find_table(path, "events")
    if table is None:
        return []
    seen = set(map(_rounded, known))
    spans = []
    for row in read_rows(table, ["onset"]):
        text = event_type(row)
        if not text.upper().startswith("BAD"):
            continue
        onset, duration = event_span(table, row, text)
        named = row.get("channel") or row.get("channels") or row.get("ch_names") or "n/a"
        channels = () if named in ("n/a", "all") else tuple(map(str.strip, named.split(",")))
        if unknown := [channel for channel in channels if not find(channel)]:
            warn(f"{table}: a {text} row names the unknown {listing(unknown)}; it applies to all.")
            channels = ()
        span = Note(onset, duration, text, channels)
        if _rounded(span) not in seen:
            spans.append(span)
    return spans


def _rounded(note: Note) -> Note:
    """Round the times to 0.1 ms, so that a note matches its copy in a table."""
    return Note(round(note.onset, 4), round(note.duration, 4), note.text, note.channels)


def stated_duration(table: Path) -> float | None:
    """Return the seconds that the ``_ieeg.json`` beside a recording or its table gives.

    It is not inherited, since marks with a longer name may be those of an excerpt.
    """
    sidecar = table.with_name(table.name.rpartition("_")[0] + "_ieeg.json")
    try:
        about = read_json(sidecar)
        duration = float(about["RecordingDuration"])
        step = 1 / float(about["SamplingFrequency"])
    except (OSError, ValueError, KeyError, TypeError, ArithmeticError):
        return None
    # MNE-BIDS has long written the time of the last sample, one step short of a whole second.
    longer = duration + step
    is_whole_second = math.isfinite(longer) and abs(longer - round(longer)) < step / 10
    return round(longer, 9) if is_whole_second else duration


def _by_label(
    table: Path, rows: list[dict[str, str]], labels: list[str]
) -> dict[str, dict[str, str]]:
    """Match rows to named channels by name, never by position."""
    spellings: dict[str, list[str]] = {}
    for label in labels:
        spellings.setdefault(_plain(label), []).append(label)
    for label in filter(is_repeat, labels):  # MNE-BIDS writes repeats as A1-0, A1-1
        first, _, occurrence = label.rpartition("#")
        spellings.setdefault(_plain(f"{first}-0"), [first])
        spellings.setdefault(_plain(f"{first}-{int(occurrence) - 1}"), [label])
    row_names = {row.get("name", "") for row in rows}
    matched = {}
    unknown = []
    for row in rows:
        name = row.get("name", "")
        fits = [name] if name in labels else spellings.get(_plain(name), [])
        # A channel that has a row under its very name takes no other.
        fits = [label for label in fits if label == name or label not in row_names]
        if len(fits) == 1 and fits[0] in matched:  # a repeated row is for the next repeated label
            repeats = (repeated_label(fits[0], n) for n in range(2, len(labels) + 1))
            fits = [label for label in repeats if label in labels and label not in matched][:1]
        if len(fits) == 1:
            matched[fits[0]] = row
        else:
            unknown.append(name)
    if unknown:
        warn(
            f"{table}: the rows {listing(unknown)} match no channel and are ignored. Correct them."
        )
    if missing := [label for label in labels if label not in matched]:
        warn(
            f"{table} has no row for {listing(missing)}, whose type and status stay as in the file."
        )
    return matched


def _plain(label: str) -> str:
    return "".join(bare_name(label).casefold().split())
