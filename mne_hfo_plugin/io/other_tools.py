"""The result files of RIPPLELAB, PyHFO, mne-hfo and Zurich, and plain tables of marks."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.annotations import NO_HFO
from ..core.errors import ReadError, listing, warn
from ..core.event_table import FAST_RIPPLE_COLUMNS
from ..core.kinds import FAST_RIPPLE, FRANDR, HFO, RIPPLE, SLOW, parse_kind
from .tables import Table, key, read_table

_ALIASES = {
    "onset": ("onset",),
    "duration": ("duration",),
    "channel": ("channel", "channels", "channelnames", "chname", "chnames"),
    "kind": ("kind", "trialtype", "label", "type"),
    "recording": ("recording",),
    "peak_frequency": ("peakfrequency",),
    "amplitude": ("amplitude",),
    **{name: (key(name),) for name in (*FAST_RIPPLE_COLUMNS, "confidence", "with_spike")},
    "starts": ("starts",),
    "ends": ("ends",),
    "real": ("artifact", "hfo"),
    "spike": ("spike", "spkhfo"),
    "ehfo": ("ehfo",),
}
_NEEDS = "onset, duration (both in seconds) and channel, or PyHFO's channel_names, starts and ends"
_FLAGS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}
_RIPPLELAB_KINDS = {1: HFO, 2: SLOW, 3: RIPPLE, 4: FAST_RIPPLE}
_RIPPLELAB_OTHERS = {5: "spike", 6: "artefact", 7: "other"}


@dataclass
class Marks:
    """Rows of events, those with a ``reason`` being rejected, and what their file says of them."""

    tool: str
    rows: pd.DataFrame
    channels: list[str] | None = None
    seconds: float | None = None
    parameters: dict[str, Any] = field(default_factory=dict)


def read_marks(path: Path, sfreq: float | None) -> Marks:
    """Read another tool's file, telling the tool from its content."""
    with path.open("rb") as file:
        start = file.read(6)
    if path.suffix.lower() in (".pybrain", ".npz", ".pkl", ".pickle") or start.startswith(b"\x80"):
        raise ReadError(
            f"{path} is a session file, a pickle, which can run code and is never opened. "
            "Export the events as CSV or XLSX."
        )
    if path.suffix.lower() in (".rhfe", ".mat") or start == b"MATLAB":
        return _ripplelab(path)
    table = read_table(path, _ALIASES, _NEEDS)
    if "starts" in table and "ends" in table and "channel" in table:
        return _pyhfo(table, sfreq)
    if not ("onset" in table and "duration" in table and ("channel" in table or "kind" in table)):
        raise ReadError(f"{path} has the columns {listing(table.cells)}. It needs {_NEEDS}.")
    return _plain(table) if "channel" in table else _zurich(table)


def _numbers(table: Table, name: str, lines: pd.Index) -> pd.Series:
    values = table.numbers(name)[lines]
    for line in lines[~(values >= 0)]:
        raise table.error(line, name, "must hold a number, 0 or more")
    return values


def _times(table: Table, lines: pd.Index) -> pd.DataFrame:
    return pd.DataFrame({name: _numbers(table, name, lines) for name in ("onset", "duration")})


def _plain(table: Table) -> Marks:
    labels = table["kind"] if "kind" in table else pd.Series("", table.cells.index, "str")
    kinds = labels.map({label: parse_kind(label) for label in labels.unique()})
    # As in a BIDS table of all events: a note on no channel is no mark, unless it says so.
    lines = labels.index[(table["channel"] != "") | kinds.notna() | (labels == "")]
    for line in lines[table["channel"][lines] == ""]:
        raise table.error(line, "channel", "is empty. Name the event's channel")
    rows = (
        _times(table, lines)
        .assign(
            channel=table["channel"].str.removeprefix("'"),
            kind=kinds.fillna(HFO),
            reason=labels.where(kinds.isna() & labels.map(NO_HFO.match).notna()),
        )
        .loc[lines]
    )
    if unknown := set(labels[lines][kinds[lines].isna() & rows["reason"].isna()]) - {""}:
        warn(f"{table.path}: the labels {listing(sorted(unknown))} are read as HFOs of any kind.")
    for name in ("peak_frequency", "amplitude"):
        rows[name] = table.numbers(name) if name in table else np.nan
    for name in FAST_RIPPLE_COLUMNS:
        if name in table:
            rows[name] = table.numbers(name)
    if "confidence" in table:
        with suppress(ReadError):  # a rater's words, such as "high", are no probability
            rows["confidence"] = table.numbers("confidence")
    if "with_spike" in table:
        rows["with_spike"] = table["with_spike"].str.casefold().map(_FLAGS).astype("boolean")
    if "recording" in table:
        rows["recording"] = table["recording"]
    return Marks("mne-hfo" if {"sfreq", "sample"} <= set(table.cells) else "table", rows)


def _zurich(table: Table) -> Marks:
    parts = table["kind"].str.extract(r"(?i)^(ripple|fr|frandr)_(.+)$").dropna()
    if parts.empty and len(table.cells):
        raise ReadError(
            f"{table.path} gives no event a channel. It needs a column channel, or a trial_type "
            "such as ripple_AR1-2."
        )
    rows = _times(table, parts.index).assign(
        channel=parts[1], kind=parts[0].map(parse_kind), reason=None
    )
    # Each FRandR is listed again as a ripple and as a fast ripple.
    same = ["channel", "onset", "duration"]
    copies = (rows["kind"] == FRANDR).groupby([rows[name] for name in same]).transform("sum")
    repeat = (rows["kind"] != FRANDR) & (rows.groupby([*same, "kind"]).cumcount() < copies)
    return Marks("Zurich", rows[~repeat])


def _pyhfo(table: Table, sfreq: float | None) -> Marks:
    if sfreq is None:
        raise ReadError(
            f"{table.path} is PyHFO's, which counts samples and does not give their rate. "
            "Give the sampling rate with sfreq=, or the recording with raw=."
        )
    first, last = (_numbers(table, name, table.cells.index) for name in ("starts", "ends"))
    rows = pd.DataFrame(
        {
            "onset": first / sfreq,
            "duration": (last - first + 1) / sfreq,
            "channel": table["channel"],
            "kind": HFO,
            "reason": None,
        }
    )
    real = table.numbers("real") if "real" in table else pd.Series(-1.0, rows.index)
    if (real > 0).any():  # PyHFO's "artifact" is 1 for a real HFO
        rows.loc[real == 0, "reason"] = "artefact"
    elif (real == 0).any():
        warn(
            f"{table.path} calls no event a real HFO, as when no classifier was run. All are kept."
        )
    for name, column in {"spike": "with_spike", "ehfo": "ehfo"}.items():
        if name in table and (real > 0).any():
            scores = table.numbers(name)
            rows[column] = (scores > 0).astype("boolean").where(scores >= 0)
    return Marks("PyHFO", rows)


def _ripplelab(path: Path) -> Marks:
    import pymatreader

    try:
        content = pymatreader.read_mat(str(path))
        about, parts, methods = content["st_FileData"], [], set()
        for item in content.values():
            if not (isinstance(item, dict) and "st_HFOInfo" in item):
                continue
            info = item["st_HFOInfo"]
            first, last = np.asarray(info["m_EvtLims"], float).reshape(-1, 2).T
            types, rate = (
                pd.Series(np.ravel(info["v_EvType"])).astype(int),
                float(info["s_Sampling"]),
            )
            if len(types) != len(first) or not types.between(1, 7).all():
                raise ValueError("v_EvType must hold a type from 1 to 7 for each event")
            methods.add(str(info["str_DetMethod"]))
            columns = {
                "onset": (first - 1) / rate,
                "duration": (last - first + 1) / rate,
                "channel": str(info["str_ChLabel"]).strip(),
                "kind": types.map(_RIPPLELAB_KINDS).fillna(HFO),
                "reason": types.map(_RIPPLELAB_OTHERS),
            }
            parts.append(pd.DataFrame(columns))
        labels = [str(label).strip() for label in np.ravel(about["v_Labels"])]
        seconds = 60 * float(about["s_Time"])
    except Exception as error:  # the MAT parsers raise errors of every type
        raise ReadError(
            f"{path} is damaged, or is no result of RIPPLELAB with st_FileData ({error!r})."
        ) from error
    rows = (
        pd.concat(parts, ignore_index=True)
        if parts
        else pd.DataFrame(columns=["onset", "duration", "channel", "kind", "reason"])
    )
    channels = list(dict.fromkeys([*labels, *rows["channel"]]))
    return Marks("RIPPLELAB", rows, channels, seconds, {"methods": sorted(methods)})
