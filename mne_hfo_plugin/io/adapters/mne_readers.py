"""FIF, and the other formats that MNE reads rightly."""

import gzip
import struct
import warnings
from bisect import bisect_left
from itertools import takewhile
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray

from ...core.errors import ReadError
from ..parsing.faults import REMEDY, damaged, report_truncation
from ..parsing.frames import ArrayStore
from ..parsing.header import Channel, Header, Layout, Note, Store
from ..parsing.labels import unique_labels
from ..parsing.timeline import unbroken
from ..signals.joins import JOIN_TEXTS, eeglab_join, is_eeglab_boundary

_LARGEST_TAG = 2**25  # bytes


class RawStore:
    """The samples of one of MNE's own `Raw` objects."""

    def __init__(self, raw: mne.io.BaseRaw) -> None:
        self.raw = raw

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        out[:] = self.raw.get_data(channels, first, first + out.shape[1])


def read(path: Path, allow_truncated: bool) -> Header:
    """Open a file with MNE, silently, since its readers log what headers say of the patient."""
    fif = path.name.lower().endswith((".fif", ".fif.gz"))
    with warnings.catch_warnings(), mne.use_log_level("critical"):
        warnings.simplefilter("ignore")
        whole = not fif or _is_whole_fif(path)
        try:
            raw = _open_fif(path) if fif else mne.io.read_raw(path)
        except Exception as error:
            if "Split raw file" in str(error):
                raise FileNotFoundError from None
            if whole:
                raise
            raise _unusable(path) from None
        n_samples = int(raw.n_times)
        if not _has_sample(raw, n_samples - 1):
            n_samples = bisect_left(range(n_samples), True, key=lambda n: not _has_sample(raw, n))
    info, sfreq = raw.info, raw.info["sfreq"]
    whole = whole and (not fif or all(map(_is_whole_fif, raw.filenames[1:])))
    if not whole or n_samples < raw.n_times:
        report_truncation(path, n_samples / sfreq, None if fif else raw.duration, allow_truncated)

    if fif and np.iscomplexobj(raw.get_data([0], 0, 1)):
        raise ReadError(
            f"{path} holds complex values, as after apply_hilbert. Open the recording as it was "
            "before that step."
        )

    labels = _own_labels(raw.ch_names)
    renamed = dict(zip(raw.ch_names, unique_labels(list(labels.values())), strict=True))
    channels = [
        Channel(
            labels[channel["ch_name"]],
            sfreq,
            "V" if channel["unit"] == FIFF.FIFF_UNIT_V else "",
            kind=None if kind == "eeg" else kind,  # MNE's readers call what they do not know EEG
            lowpass=info["lowpass"],
            highpass=info["highpass"],
            bad=channel["ch_name"] in info["bads"],
        )
        for channel, kind in zip(info["chs"], raw.get_channel_types(), strict=True)
    ]
    marks = raw.annotations
    notes = [
        Note(onset - raw.first_time, duration, str(text), tuple(renamed[n] for n in about), extras)
        for onset, duration, text, about, extras in zip(
            marks.onset,
            marks.duration,
            marks.description,
            marks.ch_names,
            marks.extras,
            strict=True,
        )
    ]
    notes = [mended for note in notes for mended in _as_join(note, sfreq)]
    start, montage = info["meas_date"], _montage(raw)
    # The store keeps this object, and travels in pickles.
    for key in ("subject_info", "description", "experimenter"):
        info[key] = None
    store: Store = ArrayStore(raw.get_data()) if raw.preload else RawStore(raw)
    runs = unbroken(n_samples)
    return Header(
        channels,
        lambda chosen: Layout(store, [runs] * len(chosen), sfreq, 0, notes, start),
        int(raw.first_samp),
        info["line_freq"],
        montage,
    )


def _as_join(note: Note, sfreq: float) -> list[Note]:
    """Mark an EEGLAB boundary as MNE marks a join, and leave any other note as it is."""
    if not is_eeglab_boundary(note.text):
        return [note]
    onset = eeglab_join(note.onset * sfreq) / sfreq
    return [Note(onset, 0.0, text) for text in JOIN_TEXTS]


def _open_fif(path: Path) -> mne.io.BaseRaw:
    # Each lazy read of a compressed file would decompress it from its start.
    if path.suffix in (".GZ", ".Gz", ".gZ"):  # MNE knows only the lower case
        with gzip.open(path) as file:
            return mne.io.read_raw_fif(file, preload=True)
    return mne.io.read_raw_fif(path, preload=path.suffix == ".gz")


def _own_labels(names: list[str]) -> dict[str, str]:
    """Undo MNE's numbering of a repeated label as ``A1-0``, ``A1-1``, which look like pairs."""
    labels = {name: name for name in names}
    for stem in [name[:-2] for name in names if name.endswith("-0")]:
        repeats = list(takewhile(labels.__contains__, (f"{stem}-{n}" for n in range(len(names)))))
        if len(repeats) > 1 and stem[-1:].isdigit():  # are contacts of a shaft
            labels |= dict.fromkeys(repeats, stem)
    return labels


def _unusable(path: Path) -> ReadError:
    size = path.stat().st_size
    return ReadError(f"{path} is truncated, and its {size} bytes cannot be read in part. {REMEDY}")


def _montage(raw: mne.io.BaseRaw) -> mne.channels.DigMontage | None:
    """Return positions only if in the head frame, to which `set_montage` would move any other."""
    try:
        montage = raw.get_montage()
        return montage if montage and montage.get_positions()["coord_frame"] == "head" else None
    except (RuntimeError, ValueError):
        return None


def _has_sample(raw: mne.io.BaseRaw, sample: int) -> bool:
    try:
        return bool(raw.get_data([0], sample, sample + 1).size)
    except Exception:  # each reader fails in its own way at the end of a file
        return False


def _is_whole_fif(path: Path) -> bool:
    """Follow the tags to see that every block is closed; MNE reads a cut file as a short one."""
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        depth = position = 0
        has_samples = False
        try:
            while len(tag := file.read(16)) == 16:
                kind, _, size, following = struct.unpack(">iiii", tag)
                if size < 0 or (not position and kind != FIFF.FIFF_FILE_ID):
                    raise damaged(path, "it is not made of FIF tags")
                has_samples |= kind == FIFF.FIFF_DATA_BUFFER
                if size > _LARGEST_TAG and kind != FIFF.FIFF_DATA_BUFFER:
                    raise damaged(path, "a tag of its header is impossibly large")
                depth += (kind == FIFF.FIFF_BLOCK_START) - (kind == FIFF.FIFF_BLOCK_END)
                if following == FIFF.FIFFV_NEXT_NONE:
                    break
                if 0 < following <= position:
                    raise damaged(path, "its tags form a loop")
                position = following if following > 0 else position + 16 + size
                file.seek(position)
        except EOFError:
            return False
    if depth and not has_samples:
        raise _unusable(path)
    return position > 0 and depth == 0
