"""Events, and the signal that they were found in, as files that AnyWave opens."""

from pathlib import Path

import mne
import numpy as np

from ...core.errors import HFOError, warn
from ...core.events import HFOEvents
from ...core.events.table import RecordingName
from ...core.units import MICROVOLTS_PER_VOLT
from ...core.writing.atomic import staged
from ..formats.anywave import SAMPLE_TYPE, TYPES, write_markers
from ..parsing.header import Note

#: The samples that are read at a time, over all channels. They take 32 MB.
_VALUES_AT_ONCE = 2**22


def export_anywave(events: HFOEvents, name: RecordingName, path: Path, overwrite: bool) -> None:
    """Write one recording's HFOs as ``.mrk``, and for an ``.ades`` path its signal too."""
    if events.coverage[name].excerpts:
        warn(
            "AnyWave's markers do not say which stretches were read, so as marks they would claim "
            "the whole recording. To score or train, use these events, or save() them."
        )
    table = events.to_data_frame()
    notes = [
        Note(row.onset, row.duration, row.kind, (row.channel,))
        for row in table[table["recording"] == name].itertuples()
    ]
    if path.suffix.lower() == ".mrk":
        with staged(path.parent, [path.name], overwrite=overwrite) as scratch:
            write_markers(scratch / path.name, notes)
        return
    raw = events.signals.get(name)
    if raw is None:
        raise HFOError(
            f"{path.name} holds the signal, which is not open. Call open_signal(events) first, or "
            "export only the marks, as .mrk."
        )
    notes += _bad_spans(raw)
    names = [f"{path.stem}.dat", f"{path.stem}.mrk", f"{path.name}.bad", path.name]
    with staged(path.parent, names, overwrite=overwrite) as scratch:
        samples, markers, bad, header = (scratch / file for file in names)
        _write_header(header, raw)
        write_markers(markers, sorted(notes, key=lambda note: note.onset))
        bad.write_text(
            "".join(f"{channel}\n" for channel in raw.info["bads"]), "utf-8", newline="\n"
        )
        _write_samples(samples, raw)


def _bad_spans(raw: mne.io.BaseRaw) -> list[Note]:
    """Return the annotations of the time that was not analysed, from the first sample."""
    spans = []
    for mark, channels in zip(raw.annotations, raw.annotations.ch_names, strict=True):
        if mark["description"].upper().startswith("BAD"):
            onset = mark["onset"] - raw.first_time
            spans.append(Note(onset, mark["duration"], mark["description"], channels))
    return spans


def _types(raw: mne.io.BaseRaw) -> list[str]:
    depth = TYPES["seeg"]  # AnyWave has no type for DBS contacts
    return [
        depth if kind == "dbs" else TYPES.get(kind, "Other") for kind in raw.get_channel_types()
    ]


def _write_header(path: Path, raw: mne.io.BaseRaw) -> None:
    for name in raw.ch_names:
        if "=" in name or name.startswith("#"):
            raise HFOError(f"An ADES header cannot hold the channel name {name!r}. Rename it.")
    lines = [
        "#ADES header file",
        f"samplingRate = {raw.info['sfreq']:.12g}",
        f"numberOfSamples = {raw.n_times}",
        *(f"{name} = {kind}" for name, kind in zip(raw.ch_names, _types(raw), strict=True)),
    ]
    path.write_text("\n".join(lines) + "\n", "utf-8", newline="\n")


def _write_samples(path: Path, raw: mne.io.BaseRaw) -> None:
    has_no_unit = np.isin(_types(raw), ["Other", TYPES["stim"]])
    scales = np.where(has_no_unit, 1.0, MICROVOLTS_PER_VOLT)
    step = _VALUES_AT_ONCE // len(scales)
    with path.open("wb") as file:
        for start in range(0, raw.n_times, step):
            frames = raw.get_data(start=start, stop=start + step).T * scales
            file.write(frames.astype(SAMPLE_TYPE).tobytes())
