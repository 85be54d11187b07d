"""The saved form of `HFOEvents`: a table, a sidecar and, if any, spikes and rejected rows."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..errors import HFOError, MissingFileError, ReadError, warn
from ..json_files import read_json
from ..patient import Patient
from ..writing.atomic import staged
from ..writing.tsv import column_types, read_tsv, write_tsv
from .coverage import Coverage
from .table import RecordingName, check_rows

FORMAT_VERSION = 2
#: The results folder within a patient's folder of a BIDS derivative.
SUMMARY = "summary"

_DESCRIPTIONS = {
    "onset": {"Description": "Start, from the recording's first sample", "Units": "s"},
    "duration": {"Description": "Length of the event", "Units": "s"},
    "channel": {"Description": "Channel on which the event lies"},
    "kind": {"Description": "ripple, fast_ripple, or frandr: a ripple with a fast ripple"},
    "snr": {"Description": "RMS over the background's RMS in the band", "Units": "dB"},
    "with_spike": {"Description": "Whether the event rides on a spike"},
    "sample": {"Description": "The onset in samples, from 0"},
    "recording": {"Description": "Name of the recording; see Recordings"},
    "peak_frequency": {
        "Description": "Peak of the spectrum; in a frandr, the ripple's",
        "Units": "Hz",
    },
    "amplitude": {"Description": "Peak of the band-passed or fitted oscillation", "Units": "V"},
    "confidence": {"Description": "The detector's probability for the event, from 0 to 1"},
    "fast_ripple_onset": {
        "Description": "Start of the fast ripple in a frandr or fast_ripple, as onset",
        "Units": "s",
    },
    "fast_ripple_duration": {"Description": "Length of the fast ripple", "Units": "s"},
    "fast_ripple_frequency": {"Description": "Peak of the fast ripple's spectrum", "Units": "Hz"},
    "fast_ripple_amplitude": {"Description": "Peak of the fast ripple", "Units": "V"},
}


class FileNames(NamedTuple):
    """The files of saved events, in the order in which they are put in place."""

    rejected: str
    spikes: str
    table: str
    sidecar: str


def table_path(path: Path) -> Path:
    """Return the table's file, given it, its sidecar, its folder or its patient's folder."""
    own = _own_table(path)
    summary = path / SUMMARY / "events.tsv"
    return summary if summary.is_file() and not own.is_file() else own


def _own_table(path: Path) -> Path:
    if path.is_dir() or not path.suffix:
        return path / "events.tsv"
    return path.with_suffix(".tsv") if path.suffix.lower() == ".json" else path


def file_names(table: Path) -> FileNames:
    """Return the names of the files that belong to a table, its own included."""
    stem = table.stem
    return FileNames(f"{stem}_rejected.tsv", f"{stem}_spikes.tsv", table.name, f"{stem}.json")


def save(path: Path, *, overwrite: bool, **parts: Any) -> Path:
    """Write the files of `HFOEvents.save`."""
    path = _own_table(path)
    if path.suffix.lower() != ".tsv":
        raise HFOError(f"Events are saved as a .tsv file, or in a folder; got {path}.")
    names = file_names(path)
    with staged(path.parent, names, overwrite=overwrite) as scratch:
        write(scratch / path.name, **parts)
    return path


def write(
    path: Path,
    *,
    table: pd.DataFrame,
    rejected: pd.DataFrame,
    spikes: pd.DataFrame,
    coverage: Mapping[RecordingName, Coverage],
    detector: Mapping[str, Any] | None,
    history: Sequence[Mapping[str, Any]],
    versions: Mapping[str, str],
    patient: Patient | None,
    **entries: Any,
) -> None:
    """Write the files straight to their place, which should be a staging folder.

    Any further `entries` are added to the sidecar.
    """
    rejected_path, spikes_path, _, sidecar_path = map(path.with_name, file_names(path))
    sidecar = {
        "FormatVersion": FORMAT_VERSION,
        **{name: about for name, about in _DESCRIPTIONS.items() if name in table},
        "Detector": detector,
        "History": list(history),
        "SoftwareVersions": versions,
        "Patient": None if patient is None else patient.to_dict(),
        "Events": _write_table(table, path),
        "Rejected": _write_table(rejected, rejected_path) if len(rejected) else None,
        "Spikes": _write_table(spikes, spikes_path) if len(spikes) else None,
        "Recordings": [{"Name": name, **item.to_dict()} for name, item in coverage.items()],
        **entries,
    }
    text = json.dumps(sidecar, indent=1, ensure_ascii=False, allow_nan=False)
    sidecar_path.write_text(text + "\n", "utf-8", newline="\n")


def _write_table(table: pd.DataFrame, path: Path) -> dict[str, Any]:
    write_tsv(table, path)
    return {"Rows": len(table), "Columns": column_types(table), "SHA256": digest(path)}


def digest(path: Path) -> str:
    """Return a file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_sidecar(table: Path) -> dict[str, Any] | None:
    """Return the sidecar of a table, or None if it has none of ours."""
    path = table.with_name(file_names(table).sidecar)
    if not path.is_file():
        return None
    try:
        sidecar = read_json(path)
    except ValueError as error:
        raise ReadError(f"{path} is damaged: {error}. Restore the original.") from error
    return sidecar if isinstance(sidecar, dict) and "FormatVersion" in sidecar else None


def load(path: Path, sidecar: Mapping[str, Any]) -> dict[str, Any]:
    """Read saved events, as the arguments of the constructor of `HFOEvents`."""
    rejected_path, spikes_path, _, sidecar_path = map(path.with_name, file_names(path))
    if sidecar["FormatVersion"] not in (1, FORMAT_VERSION):
        raise ReadError(
            f"{sidecar_path} has format version {sidecar['FormatVersion']!r}, and this release "
            f"reads up to version {FORMAT_VERSION}. Upgrade mne-hfo-plugin."
        )
    try:
        if sidecar["FormatVersion"] == 1:
            sidecar = sidecar_from_version_1(sidecar)
        coverage = {item["Name"]: Coverage.from_dict(item) for item in sidecar["Recordings"]}
        parts = {
            "coverage": coverage,
            "detector": sidecar["Detector"],
            "history": sidecar["History"],
            "versions": sidecar["SoftwareVersions"],
            "patient": sidecar["Patient"] and Patient.from_dict(sidecar["Patient"]),
            "table": _read_table(path, sidecar["Events"], coverage),
        }
        if sidecar["Rejected"] and rejected_path.is_file():
            parts["rejected"] = _read_table(rejected_path, sidecar["Rejected"], coverage)
        elif sidecar["Rejected"]:
            warn(f"{rejected_path} is missing, so the rejected candidates are not available.")
        if sidecar["Spikes"] and spikes_path.is_file():
            parts["spikes"] = _read_table(spikes_path, sidecar["Spikes"], coverage)
        elif sidecar["Spikes"]:
            warn(f"{spikes_path} is missing, so the rates that count spikes are NaN.")
            parts["coverage"] = {
                name: replace(item, finds_spikes=False) for name, item in coverage.items()
            }
    except HFOError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ReadError(f"{sidecar_path} is damaged ({error!r}). Restore the original.") from error
    return parts


def coverage_from_version_1(values: Mapping[str, Any]) -> dict[str, Any]:
    """Upgrade a recording's coverage. Version 1 kept no spike with an HFO on it, so has no rate."""
    return {**values, "FindsSpikes": False}


def sidecar_from_version_1(sidecar: Mapping[str, Any]) -> dict[str, Any]:
    """Upgrade the sidecar of an event table."""
    recordings = [coverage_from_version_1(item) for item in sidecar["Recordings"]]
    return {**sidecar, "Spikes": None, "Recordings": recordings}


def _read_table(
    path: Path, described: Mapping[str, Any], coverage: Mapping[RecordingName, Coverage]
) -> pd.DataFrame:
    if not path.is_file():
        raise MissingFileError(f"{path} does not exist. It belongs beside its .json sidecar.")
    table = read_tsv(path, described["Columns"])
    if len(table) != described["Rows"]:
        raise ReadError(
            f"{path} has {len(table)} events, but {described['Rows']} were saved: it is truncated "
            "or was edited. Restore it, or read it with HFOEvents.from_data_frame."
        )
    if digest(path) != described["SHA256"]:
        warn(f"{path} has changed since it was saved.")
    if table["recording"].dtype == object:  # names of mixed types
        table["recording"] = table["recording"].map({str(name): name for name in coverage})
    check_rows(table, coverage)
    return table
