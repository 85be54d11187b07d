"""Reading events: our own, and those of other tools."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...core.channels.spellings import spelled_as
from ...core.checks import check_number
from ...core.errors import HFOError, MissingFileError, ReadError, warn
from ...core.events import HFOEvents
from ...core.events import files as event_files
from ...core.events.annotations import rows_of
from ...core.events.coverage import Coverage
from ...core.events.table import UNNAMED, adopt
from ...core.feedback.verbosity import Verbose, obeys_verbose
from ...core.layout import Layout
from ..marks.marker_files import with_hfoapp_pairs
from ..marks.other_tools import Marks, read_marks
from ..opening.bids import stated_duration
from ..signals.raw_layouts import layout_of
from ..signals.samples import open_recordings
from ..signals.selection import pick_channels, usable_samples
from .exports import workbook_analysis

#: A band counts as searched only if more than this many hertz of it were.
_LEAST_BANDWIDTH = 20.0


@obeys_verbose
def read_events(
    path: Any,
    *,
    raw: Any = None,
    sfreq: float | None = None,
    seconds: float | None = None,
    channels: Iterable[str] | None = None,
    verbose: Verbose = None,
) -> HFOEvents:
    """Read saved events, or another tool's.

    Most tools do not record what they searched. Without `raw` or `seconds` their rates are NaN,
    and without `raw` or `channels` only the channels with events are known. RIPPLELAB and Zurich
    search chosen channels: one that their file holds no result for is not analysed, unless
    `channels` names it.

    Parameters
    ----------
    path : path or mne.Annotations
        What `HFOEvents.save`, ``hfo detect`` or `export_events` wrote (the table, its sidecar or
        its folder); RIPPLELAB's ``.rhfe``; PyHFO's CSV or workbook; AnyWave's ``.mrk``;
        HFOApp's ``.txt`` or ``.mat``; mne-hfo's ``annotations.tsv``;
        Zurich's ``events.tsv``, or a patient's BIDS folder of them; or any
        table with ``onset``, ``duration`` (or ``end``) and ``channel``. A header may state its
        unit, as in ``onset (ms)``. Rows whose type is a spike or an artefact are rejected.
    raw : Raw, path or None
        The recording that was searched, with the montage that was used.
    sfreq : float or None
        The sampling rate, for a file that counts samples and does not give it.
    seconds : float or None
        The time that was searched in each recording.
    channels : list of str or None
        Every channel that was searched.
    verbose : bool, str, int or None
        How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.
    """
    for name, value in {"sfreq": sfreq, "seconds": seconds}.items():
        if value is not None:
            check_number(name, value, above=0)
    raws = {} if raw is None else open_recordings(raw)
    signal = next(iter(raws.values()), None)
    names = (
        None if channels is None else [channels] if isinstance(channels, str) else list(channels)
    )
    if str(path).endswith("annot.fif") and Path(path).is_file():
        path = mne.read_annotations(path)
    if isinstance(path, mne.Annotations):
        known = names or (signal.ch_names if signal else [])
        layout = Layout.of(known) if signal is None else layout_of(signal)
        marks = Marks("annotations", rows_of(path, known, layout, signal).assign(reason=None))
        return _adopted({next(iter(raws), UNNAMED): marks}, signal, seconds, names)
    path = Path(path).expanduser()
    ours = event_files.table_path(path)
    if ours.suffix.lower() == ".tsv" and (sidecar := event_files.read_sidecar(ours)):
        return HFOEvents(**event_files.load(ours, sidecar))
    files = sorted(path.rglob("sub-*_events.tsv")) if path.is_dir() else []
    if len({file.name.split("_")[0] for file in files}) > 1:
        raise ReadError(f"{path} holds the events of several patients. Read each sub-* folder.")
    if not files and not ours.is_file():
        raise MissingFileError(f"{ours} does not exist. Check the path.")
    if signal is not None and len(files) > 1:
        raise HFOError(f"raw is one recording, and {path} holds the events of {len(files)}.")
    rate = sfreq or (signal.info["sfreq"] if signal else None)
    found: dict[str, Marks] = {}
    for file in files or [ours]:
        marks = read_marks(file, rate)
        if marks.tool == "HFOApp" and (names or signal):
            marks.rows = with_hfoapp_pairs(marks.rows, names or (signal.ch_names if signal else []))
        marks.seconds = marks.seconds or stated_duration(file)
        name = next(iter(raws), file.name.partition(".")[0].replace("_events", "_ieeg"))
        if "recording" in marks.rows:
            parts = dict(list(marks.rows.groupby("recording", sort=False)))
            stated = workbook_analysis(file) if file.suffix.lower() == ".xlsx" else None
            if stated is not None:
                return stated.with_table(marks.rows.drop(columns="reason"))
            found |= {key: replace(marks, rows=rows) for key, rows in parts.items()} or {
                name: marks
            }
        else:
            found[name] = marks
    return _adopted(found, signal, seconds, names)


def _searched(rows: pd.DataFrame, raw: mne.io.BaseRaw | None) -> list[str] | None:
    """Return a recording's good channels, if the marks are in its montage."""
    if raw is None:
        return None
    names = rows["channel"].unique()
    marked = spelled_as(names, raw.ch_names, lambda: layout_of(raw))
    if len(marked) < len(names):
        return None
    wanted = {*pick_channels(raw)[0], *marked.values()}
    return [name for name in raw.ch_names if name in wanted]


def _adopted(
    found: dict[str, Marks],
    raw: mne.io.BaseRaw | None,
    seconds: float | None,
    channels: list[str] | None,
) -> HFOEvents:
    rows = pd.concat(
        [item.rows.assign(recording=name) for name, item in found.items()], ignore_index=True
    )
    first = next(iter(found.values()))
    in_montage = _searched(rows, raw)
    user_named_channels = bool(channels)
    channels = channels or in_montage or first.channels
    if channels is None:
        marked = list(rows["channel"].unique())
        channels = sorted(marked, key=Layout.of(marked).key)
        if not channels:
            raise HFOError("There are no events, so say what was searched with raw= or channels=.")
        if first.tool != "Zurich":  # whose detector leaves no channel without marks
            warn("Channels without events are missing. Name them with raw= or channels=.")
    if raw is not None:
        spellings = spelled_as(rows["channel"].unique(), channels, lambda: layout_of(raw))
        rows["channel"] = rows["channel"].replace(spellings)
    lengths = {
        name: seconds or (raw.duration if raw else item.seconds) for name, item in found.items()
    }
    if None in lengths.values():
        warn("The time searched is unknown, so the rates are NaN. Give it with raw= or seconds=.")
    end = float((rows["onset"] + rows["duration"]).max()) + 1 if len(rows) else 1.0
    stated = {name: length or end for name, length in lengths.items()}
    refused = rows["reason"].notna()
    table, coverage = adopt(rows[~refused].drop(columns="reason"), channels, stated)
    for name, length in lengths.items():
        coverage[name] = replace(
            coverage[name], timed=length is not None, joined=first.tool != "RIPPLELAB"
        )
        if raw is not None and seconds is None:
            coverage[name] = _without_gaps(coverage[name], raw)
        if raw is not None:
            coverage[name] = replace(
                coverage[name],
                first_time=float(raw.first_time),
                layout=layout_of(raw).to_dict() if in_montage else None,
            )
        if first.band is not None:
            coverage[name] = _within_band(coverage[name], *first.band)
        if first.searched is not None and not user_named_channels:
            searched = [channel for item in found.values() for channel in item.searched or ()]
            coverage[name] = _only_searched(coverage[name], searched, first.tool)
    return HFOEvents(
        table,
        coverage,
        rejected=adopt(rows[refused].astype({"reason": "str"}), channels, stated)[0]
        if refused.any()
        else None,
        detector={"name": first.tool, "parameters": first.parameters},
        signals=dict.fromkeys(coverage, raw) if in_montage else None,
    )


def _only_searched(coverage: Coverage, searched: list[str], tool: str) -> Coverage:
    """Give no analysed time to the channels that a tool's file holds no result for."""
    known = set(spelled_as(searched, list(coverage.spans)).values())
    others = [name for name in coverage.spans if name not in known]
    return replace(
        coverage,
        spans={**coverage.spans, **dict.fromkeys(others, np.zeros((0, 2)))},
        skipped=dict.fromkeys(others, f"not analysed: {tool}'s file holds no result for it"),
    )


def _within_band(coverage: Coverage, lowest: float, highest: float) -> Coverage:
    """Narrow the bands to what a filter or a sampling rate passes."""
    bands = {
        kind: (max(low, lowest), min(high, highest)) for kind, (low, high) in coverage.bands.items()
    }
    wide = {
        kind: (low, high) for kind, (low, high) in bands.items() if high - low > _LEAST_BANDWIDTH
    }
    return replace(coverage, bands=wide)


def _without_gaps(coverage: Coverage, raw: mne.io.BaseRaw) -> Coverage:
    sfreq = raw.info["sfreq"]
    usable = usable_samples(raw)
    spans = {name: np.asarray(usable.of(name) / sfreq) for name in coverage.spans}
    return replace(_within_band(coverage, 0.0, sfreq / 2), spans=spans, sfreq=sfreq)
