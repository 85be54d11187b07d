"""The columns of an event table, and the checks on a table that comes from elsewhere."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..channels.picks import spelled_as
from ..checks import check_number
from ..errors import HFOError, listing, suggest, warn
from .coverage import Coverage
from .kinds import BANDS, FAST_RIPPLE, FRANDR, HFO, KINDS, RIPPLE, meaning_of, parse_kind

RecordingName = str | int

COLUMNS = ("onset", "duration", "channel", "kind", "recording", "peak_frequency", "amplitude")
#: The fast ripple's own measures, in ``frandr`` and ``fast_ripple`` rows, each with the column
#: that holds the same measure of the whole event. They are NaN in other rows.
FAST_RIPPLE_COLUMNS = {
    "fast_ripple_onset": "onset",
    "fast_ripple_duration": "duration",
    "fast_ripple_frequency": "peak_frequency",
    "fast_ripple_amplitude": "amplitude",
}
#: The columns of the table of spikes.
SPIKE_COLUMNS = ("onset", "duration", "channel", "recording", "amplitude", "confidence")
#: The name of a recording that has no file to take one from.
UNNAMED = "recording"
#: The band in Hz of marks that have no kind: those of ripples and fast ripples together.
_HFO_BAND = (BANDS[RIPPLE][0], BANDS[FAST_RIPPLE][1])


def empty_table(*extra: str) -> pd.DataFrame:
    """Return a table with the standard columns, any extra text columns, and no rows."""
    text = ("channel", "kind", "recording", *extra)
    return pd.DataFrame(
        {name: pd.Series(dtype="str" if name in text else float) for name in (*COLUMNS, *extra)}
    )


def in_standard_order(table: pd.DataFrame) -> pd.DataFrame:
    """Put the standard columns first, and number the rows from 0."""
    others = [name for name in table.columns if name not in COLUMNS]
    return table[[*COLUMNS, *others]].reset_index(drop=True)


def with_fast_ripple_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table whose `FAST_RIPPLE_COLUMNS` exist and agree with each row's kind.

    A fast ripple that lacks them takes the measures of its row. An FRandR that lacks them stays
    NaN, because its row has the measures of the ripple.
    """
    alone = table["kind"] == FAST_RIPPLE
    has_fast_ripple = alone | (table["kind"] == FRANDR)
    stated = table.reindex(columns=list(FAST_RIPPLE_COLUMNS))
    columns = {
        name: stated[name].where(has_fast_ripple).fillna(table[whole].where(alone))
        for name, whole in FAST_RIPPLE_COLUMNS.items()
    }
    return table.assign(**columns)


def spike_table(rows: pd.DataFrame | None) -> pd.DataFrame:
    """Return rows as a table of spikes, with NaN for a measure that they lack."""
    rows = empty_table() if rows is None else rows
    return rows.reindex(columns=SPIKE_COLUMNS).reset_index(drop=True)


def adopt(
    table: pd.DataFrame, channels: Any, seconds: Any
) -> tuple[pd.DataFrame, dict[RecordingName, Coverage]]:
    """Check and complete marks made elsewhere; see `HFOEvents.from_data_frame`."""
    table = pd.DataFrame(table).reset_index(drop=True)
    if table.empty:
        table = empty_table().assign(**{name: table[name] for name in table if name not in COLUMNS})
    missing = [name for name in COLUMNS[:3] if name not in table]
    if missing:
        raise HFOError(
            f"The table has no column {listing(missing)}. "
            f"It needs onset, duration (both in seconds) and channel; it has {listing(table)}."
        )
    lengths = _recording_lengths(table, seconds)
    if "recording" not in table:
        table["recording"] = next(iter(lengths))
    table["recording"] = table["recording"].map(_plain).infer_objects()
    table["kind"] = _kinds(table["kind"]) if "kind" in table else HFO
    table["channel"] = table["channel"].astype("str")
    for name in ("onset", "duration", "peak_frequency", "amplitude"):
        table[name] = _numbers(table[name]) if name in table else np.nan
    for name in table.columns.intersection(list(FAST_RIPPLE_COLUMNS)):
        table[name] = _numbers(table[name])
    # Without a kind for every mark, a rate by band would be an undercount.
    bands = {HFO: _HFO_BAND} if (table["kind"] == HFO).any() else BANDS
    coverage = {
        name: Coverage(length, _spans(channels, name, length), dict(bands))
        for name, length in lengths.items()
    }
    table["channel"] = _respelled(table["channel"], coverage)
    check_rows(table, coverage)
    return in_standard_order(table), coverage


def warn_of_other_events(table: pd.DataFrame) -> None:
    """Warn if marks have no kinds, and another column calls some of them spikes or artefacts."""
    if (table["kind"] != HFO).any():
        return
    for name in table.columns.difference(COLUMNS, sort=False):
        labels = {label for label in table[name] if isinstance(label, str)}
        if others := sorted(label for label in labels if meaning_of(label).no_hfo):
            warn(
                f"Every row counts as an HFO, though the column {name!r} holds "
                f"{listing(map(repr, others), 3)}. Drop those rows, or use read_events on the file."
            )


def check_rows(table: pd.DataFrame, coverage: Mapping[RecordingName, Coverage]) -> None:
    """Raise `HFOError` for events that lie outside the recordings and channels declared."""
    for name in ("onset", "duration"):
        wrong = ~np.isfinite(table[name]) | (table[name] < 0)
        if wrong.any():
            row = int(wrong.argmax())
            raise HFOError(
                f"Event {row + 1} has {name} {table[name].iloc[row]}; it must be 0 s or more."
            )
    if "kind" in table and (unknown := set(table["kind"].unique()) - set(KINDS)):
        raise HFOError(f"Unknown kind {listing(map(repr, unknown))}. Use {listing(KINDS)}.")
    for name, rows in table.groupby("recording", sort=False, dropna=False):
        if name not in coverage:
            raise HFOError(
                f"There are events in recording {name!r}, but seconds are given only for "
                f"{listing(map(repr, coverage))}."
            )
        covered = coverage[name]
        for channel in rows["channel"].unique():
            if channel not in covered.spans:
                raise HFOError(
                    f"There are events on channel {channel!r}, which is not among the channels."
                    f"{suggest(str(channel), covered.spans)}"
                )
        if rows["onset"].max() > covered.duration:
            raise HFOError(
                f"An event starts at {rows['onset'].max():g} s, but recording {name!r} lasts "
                f"{covered.duration:g} s. Are the onsets in seconds from its first sample?"
            )


def _plain(name: Any) -> Any:
    if isinstance(name, int | np.integer):
        return int(name)
    return name if pd.isna(name) else str(name)


def _recording_lengths(table: pd.DataFrame, seconds: Any) -> dict[RecordingName, float]:
    if not isinstance(seconds, Mapping | pd.Series):
        names = table["recording"].dropna().unique() if "recording" in table else []
        seconds = dict.fromkeys(names if len(names) else [UNNAMED], seconds)
    if len(seconds) == 0 or ("recording" not in table and len(seconds) > 1):
        raise HFOError(
            f"seconds names {len(seconds)} recordings. Give one number, or the seconds of each "
            "recording and a column 'recording' in the table."
        )
    for _, value in seconds.items():
        check_number("seconds", value, above=0)
    return {_plain(name): float(value) for name, value in seconds.items()}


def _spans(channels: Any, recording: RecordingName, length: float) -> dict[str, Any]:
    if isinstance(channels, Mapping):
        channels = channels.get(recording, ())
    names: Sequence[str] = [channels] if isinstance(channels, str) else list(map(str, channels))
    if not names:
        raise HFOError("channels must name every channel that was searched, with events or not.")
    return dict.fromkeys(names, np.array([[0.0, length]]))


def _kinds(labels: pd.Series) -> pd.Series:
    labels = labels.astype(object).fillna(HFO)
    known = {label: parse_kind(str(label)) or str(label) for label in labels.unique()}
    return labels.map(known).astype("str")


def _numbers(column: pd.Series) -> pd.Series:
    try:
        return column.astype(float)
    except (TypeError, ValueError) as error:
        raise HFOError(f"The column {column.name!r} must hold numbers: {error}.") from error


def _respelled(names: pd.Series, coverage: Mapping[RecordingName, Coverage]) -> pd.Series:
    declared = dict.fromkeys(channel for item in coverage.values() for channel in item.spans)
    return names.replace(spelled_as(names.dropna().unique(), list(declared)))


def stack_rows(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join tables. A flag that only some of them have is NA in the others."""
    flags = {name for table in tables for name in table.select_dtypes(bool)}
    partial = {name: "boolean" for name in flags if not all(name in table for table in tables)}
    return pd.concat(tables, ignore_index=True).astype(partial)
