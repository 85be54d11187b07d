"""Reading events: our own, and those of other tools."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...core.channels.picks import spelled_as
from ...core.checks import check_number
from ...core.docs import fill_doc
from ...core.errors import HFOError, MissingFileError, ReadError, listing, warn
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
from ..signals.recordings import open_recordings
from ..signals.selection import pick_channels, usable_samples
from .exports import workbook_analysis
from .pooling import pool

#: A band counts as searched only if more than this many hertz of it were.
_LEAST_BANDWIDTH = 20.0
#: A recording of unknown length is taken to end this many seconds after the last event.
_AFTER_LAST_EVENT = 1.0

#: Names the text file that marks a result which is no longer true to its inputs.
OUTDATED = "OUTDATED"


@fill_doc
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
    r"""Read saved events, or another tool's.

    Most tools do not record what they searched. Without `raw` or `seconds` their rates are NaN,
    and without `raw` or `channels` only the channels with events are known. RIPPLELAB and Zurich
    search chosen channels: one that their file holds no result for is not analysed, unless
    `channels` names it.

    Parameters
    ----------
    path : path or mne.Annotations
        What `HFOEvents.save`, ``hfo detect`` or `export_events` wrote (the table, its sidecar or
        its folder); a patient's folder of ``hfo bids``, which gives their summary, with a warning
        if that is outdated; RIPPLELAB's ``.rhfe``; PyHFO's CSV or workbook; AnyWave's ``.mrk``;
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
    %(verbose)s

    Returns
    -------
    HFOEvents
        The events, with what is known of the channels and the time that were searched.

    See Also
    --------
    export_events : Write events for another program.
    HFOEvents : The events, their rates and their files.

    Examples
    --------
    Three marks in two minutes, from a table that another program wrote:

    >>> import mne_hfo_plugin as hfo
    >>> from pathlib import Path
    >>> rows = ["onset,duration,channel", "1.5,0.04,HL1", "7.2,0.05,HL1", "9.0,0.03,HL2"]
    >>> _ = Path("marks.csv").write_text("\n".join(rows))
    >>> events = hfo.read_events("marks.csv", seconds=120, channels=["HL1", "HL2", "HL3"])
    >>> events.rates("hfo")["hfo"].tolist()  # a minute, on each channel
    [1.0, 0.5, 0.0]
    """
    if sfreq is not None:
        check_number("sfreq", sfreq, above=0)
    if seconds is not None:
        check_number("seconds", seconds, above=0)
    raws = {} if raw is None else open_recordings(raw)
    signal = next(iter(raws.values()), None)
    if isinstance(channels, str):
        channels = [channels]
    names = None if channels is None else list(channels)
    known = names or (signal.ch_names if signal else [])

    if str(path).endswith("annot.fif") and Path(path).is_file():
        path = mne.read_annotations(path)
    if isinstance(path, mne.Annotations):
        layout = Layout.of(known) if signal is None else layout_of(signal)
        marks = Marks("annotations", rows_of(path, known, layout, signal).assign(reason=None))
        name = next(iter(raws), UNNAMED)
        return _adopted({name: marks}, signal, seconds, names)

    path = Path(path).expanduser()
    table = event_files.table_path(path)
    saved = load_saved(table)
    if saved is not None:
        warn_if_outdated(table)
        return saved

    files = _files_of_marks(path)
    if path.is_dir():
        summary = path / files[0].name.partition("_")[0] / event_files.SUMMARY
        if summary.is_dir():  # the folder is a derivative of one patient
            return read_events(summary)
        files = _current(files, path)
        runs = _pooled_runs(files)
        if runs is not None:
            return runs
    if signal is not None and len(files) > 1:
        raise HFOError(f"raw is one recording, and {path} holds the events of {len(files)}.")
    rate = sfreq or (signal.info["sfreq"] if signal else None)
    found: dict[str, Marks] = {}
    for file in files:
        marks = read_marks(file, rate)
        if marks.tool == "HFOApp" and known:
            marks.rows = with_hfoapp_pairs(marks.rows, known)
        marks.seconds = marks.seconds or stated_duration(file)
        if "recording" in marks.rows and file.suffix.lower() == ".xlsx":
            exported = workbook_analysis(file)
            if exported is not None:
                return exported.with_table(marks.rows.drop(columns="reason"))
        name_from_file = file.name.partition(".")[0].replace("_events", "_ieeg")
        name = next(iter(raws), name_from_file)
        found |= _by_recording(marks, name)
    return _adopted(found, signal, seconds, names)


def load_saved(table: Path) -> HFOEvents | None:
    """Return the events of a table of ours, be they current or not; None for any other file."""
    sidecar = event_files.read_sidecar(table) if table.suffix.lower() == ".tsv" else None
    return HFOEvents(**event_files.load(table, sidecar)) if sidecar else None


def _current(tables: list[Path], folder: Path) -> list[Path]:
    """Return the tables that are not marked as outdated, and warn of the others."""
    outdated = [table for table in tables if is_outdated(table)]
    if len(outdated) == len(tables):
        raise ReadError(f"All events in {folder} are {OUTDATED}. Run hfo bids again.")
    if outdated:
        warn(f"These are {OUTDATED}, and left out: {listing(table.name for table in outdated)}.")
    return [table for table in tables if table not in outdated]


def _pooled_runs(tables: list[Path]) -> HFOEvents | None:
    """Join tables of ours, if one detector found them in different recordings."""
    parts = [part for part in map(load_saved, tables) if part is not None]
    names = [name for part in parts for name in part.recordings]
    if len(parts) < len(tables) or len(set(names)) < len(names):
        return None
    return pool(parts) if all(part.detector == parts[0].detector for part in parts) else None


def _files_of_marks(path: Path) -> list[Path]:
    """Return the BIDS events tables in one patient's folder, or else the one file that is meant."""
    files = sorted(path.rglob("sub-*_events.tsv")) if path.is_dir() else []
    patients = {file.name.partition("_")[0] for file in files}
    if len(patients) > 1:
        raise ReadError(f"{path} holds the events of several patients. Read each sub-* folder.")
    if files:
        return files
    file = event_files.table_path(path)
    if not file.is_file():
        raise MissingFileError(f"{file} does not exist. Check the path.")
    return [file]


def _by_recording(marks: Marks, default_name: str) -> dict[str, Marks]:
    """Split marks by their column ``recording``. Without one, they are all of one recording."""
    parts = {}
    if "recording" in marks.rows:
        for name, rows in marks.rows.groupby("recording", sort=False):
            parts[name] = replace(marks, rows=rows)
    return parts or {default_name: marks}


def _channels_in_montage(rows: pd.DataFrame, raw: mne.io.BaseRaw | None) -> list[str] | None:
    """Return a recording's good channels, if the marks are in its montage."""
    if raw is None:
        return None
    names = rows["channel"].unique()
    marked = spelled_as(names, raw.ch_names, lambda: layout_of(raw))
    if len(marked) < len(names):
        return None
    good, _ = pick_channels(raw)
    wanted = {*good, *marked.values()}
    return [name for name in raw.ch_names if name in wanted]


def _marked_channels(rows: pd.DataFrame, tool: str) -> list[str]:
    """Return the channels that have marks, for when nothing says which were searched."""
    marked = list(rows["channel"].unique())
    if not marked:
        raise HFOError("There are no events, so say what was searched with raw= or channels=.")
    if tool != "Zurich":  # whose detector leaves no channel without marks
        warn("Channels without events are missing. Name them with raw= or channels=.")
    return sorted(marked, key=Layout.of(marked).key)


def _adopted(
    found: dict[str, Marks],
    raw: mne.io.BaseRaw | None,
    seconds: float | None,
    named_channels: list[str] | None,
) -> HFOEvents:
    """Make events of each recording's marks, working out what the other tool searched."""
    tables = [marks.rows.assign(recording=name) for name, marks in found.items()]
    rows = pd.concat(tables, ignore_index=True)
    first = next(iter(found.values()))

    in_montage = _channels_in_montage(rows, raw)
    channels = named_channels or in_montage or first.channels
    if channels is None:
        channels = _marked_channels(rows, first.tool)
    if raw is not None:
        spellings = spelled_as(rows["channel"].unique(), channels, lambda: layout_of(raw))
        rows["channel"] = rows["channel"].replace(spellings)

    known_lengths = {
        name: seconds or (raw.duration if raw else marks.seconds) for name, marks in found.items()
    }
    if None in known_lengths.values():
        warn("The time searched is unknown, so the rates are NaN. Give it with raw= or seconds=.")
    last_stop = float((rows["onset"] + rows["duration"]).max()) if len(rows) else 0.0
    assumed_length = last_stop + _AFTER_LAST_EVENT
    lengths = {name: length or assumed_length for name, length in known_lengths.items()}

    is_rejected = rows["reason"].notna()
    table, coverage = adopt(rows[~is_rejected].drop(columns="reason"), channels, lengths)
    rejected = None
    if is_rejected.any():
        rejected, _ = adopt(rows[is_rejected].astype({"reason": "str"}), channels, lengths)

    for name, length in known_lengths.items():
        item = replace(coverage[name], timed=length is not None, joined=first.tool != "RIPPLELAB")
        if raw is not None:
            if seconds is None:
                item = _without_gaps(item, raw)
            layout = layout_of(raw).to_dict() if in_montage else None
            item = replace(item, first_time=float(raw.first_time), layout=layout)
        if first.band is not None:
            item = _within_band(item, *first.band)
        if first.searched is not None and not named_channels:
            searched = [channel for marks in found.values() for channel in marks.searched or ()]
            item = _only_searched(item, searched, first.tool)
        coverage[name] = item

    return HFOEvents(
        table,
        coverage,
        rejected=rejected,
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
    bands = {}
    for kind, (low, high) in coverage.bands.items():
        passed_low = max(low, lowest)
        passed_high = min(high, highest)
        if passed_high - passed_low > _LEAST_BANDWIDTH:
            bands[kind] = (passed_low, passed_high)
    return replace(coverage, bands=bands)


def _without_gaps(coverage: Coverage, raw: mne.io.BaseRaw) -> Coverage:
    """Keep the time that a recording can be analysed in, and the bands that its rate carries."""
    sfreq = raw.info["sfreq"]
    usable = usable_samples(raw)
    spans = {name: np.asarray(usable.of(name) / sfreq) for name in coverage.spans}
    return replace(_within_band(coverage, 0.0, sfreq / 2), spans=spans, sfreq=sfreq)


def mark_of(table: Path) -> Path:
    """Return the file whose presence says that a table, and what was made with it, is outdated."""
    is_whole_folder = table.name == "events.tsv"
    return table.with_name(f"{OUTDATED}.txt" if is_whole_folder else f"{table.stem}_{OUTDATED}.txt")


def is_outdated(table: Path) -> bool:
    """Say whether a table is marked as outdated."""
    return mark_of(table).is_file()


def warn_if_outdated(table: Path) -> None:
    """Warn if a table is marked as outdated."""
    if is_outdated(table):
        warn(
            f"{table} is {OUTDATED}: it is not what its present inputs and the last settings give. "
            f"Do not use it as a current result. See {mark_of(table).name}, and run hfo bids again."
        )
