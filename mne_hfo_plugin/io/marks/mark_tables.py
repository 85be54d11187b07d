"""Plain tables of marks: their times in any unit, and which of their rows are HFOs."""

from contextlib import suppress

import numpy as np
import pandas as pd

from ...core.errors import ReadError, listing, warn
from ...core.events.kinds import HFO, meaning_of
from ...core.events.table import FAST_RIPPLE_COLUMNS
from ..clinical_tables.column_units import FREQUENCY, SAMPLES, TIME, VOLTAGE, Quantity
from ..clinical_tables.outcomes import parse_flag
from ..clinical_tables.tables import MISSING, Table, key

_QUANTITIES = {
    "onset": Quantity(("onset", "onsettime", "start", "starttime", "begin", "tstart"), TIME),
    "duration": Quantity(("duration", "dur", "length"), TIME),
    "end": Quantity(("end", "endtime", "stop", "stoptime", "offset", "offsettime", "tend"), TIME),
    "peak_frequency": Quantity(("peakfrequency",), FREQUENCY),
    "amplitude": Quantity(("amplitude",), VOLTAGE),
    "fast_ripple_onset": Quantity(("fastrippleonset",), TIME),
    "fast_ripple_duration": Quantity(("fastrippleduration",), TIME),
    "fast_ripple_frequency": Quantity(("fastripplefrequency",), FREQUENCY),
    "fast_ripple_amplitude": Quantity(("fastrippleamplitude",), VOLTAGE),
}
#: The headers of a column that says what each mark is, best first.
_TYPE_HEADERS = (
    *("kind", "trialtype", "eventtype", "hfotype", "marktype", "markertype", "label", "type"),
    *("eventlabel", "eventname", "eventclass", "eventkind", "event", "class", "classification"),
    *("category", "annotation", "description", "marker"),
)
ALIASES = {
    **{name: tuple(quantity.spellings()) for name, quantity in _QUANTITIES.items()},
    "channel": ("channel", "channels", "channelnames", "channelname", "chname", "chnames"),
    "kind": _TYPE_HEADERS,
    **{name: (key(name),) for name in ("recording", "confidence", "with_spike")},
}
#: Headers of yes-or-no columns. Tools disagree on their sense: PyHFO's artifact is 1 for an HFO.
_VERDICT_HEADERS = ("artifact", "artefact", "isartifact", "isartefact", "hfo", "ishfo", "isspike")
#: HFOs last tens of milliseconds, so a typical duration above this many seconds is in another unit.
_LONGEST_TYPICAL = 2.0


def has_times(table: Table) -> bool:
    """Say whether a table gives each row a start and a length."""
    return "onset" in table and ("duration" in table or "end" in table)


def check_not_negative(table: Table, name: str, values: pd.Series) -> pd.Series:
    """Return some values of a column, or point at the first that is missing or below zero."""
    for line in values.index[~(values >= 0)]:
        raise table.error(line, name, "must hold a number, 0 or more")
    return values


def _scale(table: Table, name: str) -> float | None:
    return _QUANTITIES[name].stated_scale(table.path, table.headers[name])


def _in_si(table: Table, name: str, sfreq: float | None) -> pd.Series:
    scale = _scale(table, name)
    if scale != SAMPLES:
        return table.numbers(name) * (scale or 1.0)
    if sfreq is None:
        raise ReadError(
            f"{table.path}: the column {table.headers[name]!r} counts samples. "
            "Give the sampling rate with sfreq=, or the recording with raw=."
        )
    return table.numbers(name) / sfreq


def read_times(table: Table, lines: pd.Index, sfreq: float | None) -> pd.DataFrame:
    """Return the ``onset`` and ``duration`` in seconds of some lines."""
    length = "duration" if "duration" in table else "end"
    onset = check_not_negative(table, "onset", _in_si(table, "onset", sfreq)[lines])
    duration = check_not_negative(table, length, _in_si(table, length, sfreq)[lines])
    if length == "end":
        duration = duration - onset
        for line in lines[duration < 0]:
            raise table.error(line, "end", "lies before the start. Check the units of both")
    scales = {name: _scale(table, name) for name in ("onset", length)}
    bare = [table.headers[name] for name, scale in scales.items() if scale is None]
    has_other_unit = any(scale not in (None, TIME["s"]) for scale in scales.values())
    if bare and has_other_unit:
        doubt = f"{table.path}: the column {bare[0]!r} states no unit, unlike the other times"
        remedy = f"Name its unit, as in '{bare[0]} (ms)' or '{bare[0]} (s)'."
        if duration.median() > _LONGEST_TYPICAL:
            raise ReadError(f"{doubt}, and seconds would make the marks too long. {remedy}")
        warn(f"{doubt}, and is read as seconds. {remedy}")
    return pd.DataFrame({"onset": onset, "duration": duration})


def _type_columns(table: Table) -> list[pd.Series]:
    """Return the columns that say what each mark is, by their header or their words, best first."""
    headers = table.headers
    if headers.get("kind") == "kind" and "recording" in table and "peak_frequency" in table:
        return [table["kind"]]  # our own table, whose other labels are a model's or a review's
    columns = [table["kind"]] if "kind" in table else []
    for header in table.cells:
        cells = table.cells[header]
        cells = cells.mask(cells.str.casefold().isin(MISSING), "")
        if key(header) in _VERDICT_HEADERS and cells.nunique() > 1:
            warn(
                f"{table.path}: the column {header!r} is not used. To leave rows out, call them "
                "spike or artefact in a column 'kind'."
            )
        has_words = cells.str.contains(r"[^\W\d_]{2}").any()
        if header in headers.values() or not has_words:
            continue
        labels = [label for label in cells.unique() if label]
        known = [label for label in labels if meaning_of(label).known]
        no_hfos = [label for label in known if meaning_of(label).no_hfo]
        # Remarks, such as "near a spike", are seldom on every row and never decide.
        names_types = known == labels and (cells != "").all() and no_hfos != labels
        if names_types or (known and key(header) in _TYPE_HEADERS):
            columns.append(cells)
        elif no_hfos:
            warn(
                f"{table.path}: the column {header!r} holds {listing(map(repr, no_hfos), 3)}, but "
                "is not used. If it says what each mark is, name it 'kind'."
            )
    return columns


def _read_types(table: Table) -> pd.DataFrame:
    """Return each line's ``kind``, ``reason`` for being no HFO, ``with_spike`` and ``label``."""
    columns = ["kind", "reason", "with_spike", "label"]
    types = pd.DataFrame(index=table.cells.index, columns=columns, dtype=object)
    for labels in _type_columns(table):
        meanings = {label: meaning_of(label) for label in labels.unique()}
        stated = {
            "kind": labels.map({label: item.kind for label, item in meanings.items()}),
            "reason": labels.map({label: label for label, item in meanings.items() if item.no_hfo}),
            "with_spike": labels.map({label: item.with_spike for label, item in meanings.items()}),
            "label": labels.mask(labels == ""),
        }
        for name, values in stated.items():
            # A later column only fills blanks, or says which kind a plain "HFO" is.
            is_open = types[name].isna()
            if name == "kind":
                is_open |= types[name] == HFO
            types[name] = types[name].mask(is_open & values.notna(), values.astype(object))
    return types


def read_rows(table: Table, sfreq: float | None) -> pd.DataFrame:
    """Return the marks of a table with a channel column. Those with a ``reason`` are no HFOs."""
    types = _read_types(table)
    # As in a BIDS table of all events: a note on no channel is no mark, unless it says so.
    types = types[(table["channel"] != "") | types["kind"].notna() | types["label"].isna()]
    lines = types.index
    for line in lines[table["channel"][lines] == ""]:
        raise table.error(line, "channel", "is empty. Name the event's channel")
    rows = read_times(table, lines, sfreq)
    rows["channel"] = table["channel"][lines].str.removeprefix("'")
    rows["kind"] = types["kind"].fillna(HFO).astype("str")
    rows["reason"] = types["reason"].astype("str")
    unknown = types["label"][types["kind"].isna() & types["reason"].isna()].dropna()
    if len(unknown):
        labels = listing(sorted(set(unknown)))
        warn(f"{table.path}: the labels {labels} are read as HFOs of any kind.")
    for name in ("peak_frequency", "amplitude"):
        rows[name] = _in_si(table, name, sfreq)[lines] if name in table else np.nan
    for name in FAST_RIPPLE_COLUMNS:
        if name in table:
            rows[name] = _in_si(table, name, sfreq)[lines]
    if "confidence" in table:
        with suppress(ReadError):  # a rater's words, such as "high", are no probability
            rows["confidence"] = table.numbers("confidence")[lines]
    if "with_spike" in table:
        rows["with_spike"] = table["with_spike"][lines].map(parse_flag).astype("boolean")
    elif types["with_spike"].notna().any():
        rows["with_spike"] = types["with_spike"].astype("boolean")
    if "recording" in table:
        rows["recording"] = table["recording"][lines]
    return rows
