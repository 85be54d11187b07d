"""FIF, and the other formats that MNE reads rightly.

MNE reads a cut FIF file as a short one, so its tags are checked here.
"""

import gzip
import re
import struct
from bisect import bisect_left
from itertools import takewhile
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray

from ...core.errors import ReadError
from ...core.feedback.notes import ignoring_warnings
from ...core.feedback.verbosity import log_level
from ..parsing.faults import REMEDY, damaged, explained, report_truncation
from ..parsing.frames import ArrayStore
from ..parsing.header import Channel, Header, Note, Store, one_timeline, unique_labels
from ..parsing.timeline import unbroken
from ..signals.selection import JOIN_TEXTS, eeglab_join, is_eeglab_boundary
from ..signals.time_zones import local_date

# What MNE says of an EEGLAB file of epochs, and of a FIF file of anything but a recording.
_EEGLAB_EPOCHS = re.compile(r"number of trials is (\d+)")
_OTHER_FIF = "No raw data"
#: What a FIF file holds, by `mne.what`'s word for it.
_FIF_CONTENTS = {"epochs": "epochs", "evoked": "averages of epochs"}

_TAG = struct.Struct(">iiii")  # its kind, its type, its size and the position of the next
_LARGEST_TAG = 2**25  # bytes, for one that holds no samples


class RawStore:
    """The samples of one of MNE's own `Raw` objects."""

    def __init__(self, raw: mne.io.BaseRaw) -> None:
        self.raw = raw

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        with explained(self.raw.filenames[0], "a format of MNE's"):
            out[:] = self.raw.get_data(channels, first, first + out.shape[1])


def read(path: Path, allow_truncated: bool) -> Header:
    """Open a file with MNE, silently, since its readers log what headers say of the patient."""
    with ignoring_warnings(), log_level.held_at("critical"):
        raw, is_whole = _open(path)
        n_samples = _count_samples(raw)
    info = raw.info
    sfreq = info["sfreq"]
    if not is_whole or n_samples < raw.n_times:
        claimed = None if is_fif(path) else raw.duration
        report_truncation(path, n_samples / sfreq, claimed, allow_truncated)
    if is_fif(path) and np.iscomplexobj(raw.get_data([0], 0, 1)):
        raise ReadError(
            f"{path} holds complex values, as after apply_hilbert. Open the recording as it was "
            "before that step."
        )

    labels = _own_labels(raw.ch_names)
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
    notes = _notes(raw, unique_labels(list(labels.values())))
    # The store keeps this object, and travels in pickles.
    for key in ("subject_info", "description", "experimenter"):
        info[key] = None
    store: Store = ArrayStore(raw.get_data()) if raw.preload else RawStore(raw)
    return Header(
        channels,
        one_timeline(store, unbroken(n_samples), sfreq, notes=notes, start=local_date(info)),
        first_samp=int(raw.first_samp),
        line_freq=info["line_freq"],
        montage=_montage(raw),
    )


def _open(path: Path) -> tuple[mne.io.BaseRaw, bool]:
    """Return a recording and whether it is whole. An intact file of epochs is called that."""
    try:
        return open_fif(path) if is_fif(path) else (mne.io.read_raw(path), True)
    except (TypeError, ValueError) as error:
        if epochs := _EEGLAB_EPOCHS.search(str(error)):
            content = f"{epochs[1]} epochs"
        elif _OTHER_FIF in str(error) and (kind := mne.what(path)) in _FIF_CONTENTS:
            content = _FIF_CONTENTS[kind]
        else:
            raise
    raise ReadError(
        f"{path} holds {content}, not a continuous recording. Open the recording from which "
        "they were cut."
    )


def _notes(raw: mne.io.BaseRaw, labels: list[str]) -> list[Note]:
    """Return the annotations, with their channels under the `labels` that we give them."""
    label_of = dict(zip(raw.ch_names, labels, strict=True))
    marks = raw.annotations
    notes = []
    for index, extras in enumerate(marks.extras):
        onset = marks.onset[index] - raw.first_time
        channels = tuple(label_of[name] for name in marks.ch_names[index])
        note = Note(onset, marks.duration[index], str(marks.description[index]), channels, extras)
        notes += _as_join(note, raw.info["sfreq"])
    return notes


def _as_join(note: Note, sfreq: float) -> list[Note]:
    """Mark an EEGLAB boundary as MNE marks a join, and leave any other note as it is."""
    if not is_eeglab_boundary(note.text):
        return [note]
    onset = eeglab_join(note.onset * sfreq) / sfreq
    return [Note(onset, 0.0, text) for text in JOIN_TEXTS]


def _own_labels(names: list[str]) -> dict[str, str]:
    """Undo MNE's numbering of a repeated label as ``A1-0``, ``A1-1``, which look like pairs."""
    labels = {name: name for name in names}
    for stem in [name[:-2] for name in names if name.endswith("-0")]:
        numbered = (f"{stem}-{number}" for number in range(len(names)))
        repeats = list(takewhile(lambda name: name in names, numbered))
        if len(repeats) > 1 and stem[-1:].isdigit():  # are contacts of a shaft
            labels |= dict.fromkeys(repeats, stem)
    return labels


def _montage(raw: mne.io.BaseRaw) -> mne.channels.DigMontage | None:
    """Return positions only if in the head frame, to which `set_montage` would move any other."""
    try:
        montage = raw.get_montage()
        return montage if montage and montage.get_positions()["coord_frame"] == "head" else None
    except (RuntimeError, ValueError):
        return None


def _count_samples(raw: mne.io.BaseRaw) -> int:
    """Return the number of samples that can be read, which in a cut file MNE overstates."""
    claimed = int(raw.n_times)
    if _has_sample(raw, claimed - 1):
        return claimed
    return bisect_left(range(claimed), True, key=lambda sample: not _has_sample(raw, sample))


def _has_sample(raw: mne.io.BaseRaw, sample: int) -> bool:
    try:
        return bool(raw.get_data([0], sample, sample + 1).size)
    except Exception:  # each reader fails in its own way at the end of a file
        return False


def open_fif(path: Path) -> tuple[mne.io.BaseRaw, bool]:
    """Return MNE's recording, and whether all of its files are whole."""
    is_whole = _has_all_tags(path)
    try:
        # A compressed file is loaded, since each lazy read would decompress it from its start.
        raw = _read_fif(path, preload=path.suffix.lower() == ".gz")
    except Exception as error:
        if "Split raw file" in str(error):  # MNE's words for a part that is missing
            raise FileNotFoundError from None
        if is_whole:
            raise
        raise _unusable(path) from None
    return raw, is_whole and all(map(_has_all_tags, raw.filenames[1:]))


def is_fif(path: Path) -> bool:
    """Say whether a file has FIF's extension, in any letter case."""
    return path.name.lower().endswith((".fif", ".fif.gz"))


def fif_first_time(path: Path) -> float:
    """Return the time of a FIF file's first sample, in seconds."""
    with ignoring_warnings(), log_level.held_at("critical"):
        return float(_read_fif(path, preload=False).first_time)


def _read_fif(path: Path, *, preload: bool) -> mne.io.BaseRaw:
    if path.suffix.lower() != ".gz" or path.suffix == ".gz":
        return mne.io.read_raw_fif(path, preload=preload)
    with gzip.open(path) as file:  # MNE knows the extension only in lower case
        return mne.io.read_raw_fif(file, preload=True)


def _has_all_tags(path: Path) -> bool:
    """Follow the tags, and say whether every block that is opened is also closed."""
    open_blocks = 0
    position = 0
    has_samples = False
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        try:
            while len(tag := file.read(_TAG.size)) == _TAG.size:
                kind, _, size, following = _TAG.unpack(tag)
                if size < 0 or (position == 0 and kind != FIFF.FIFF_FILE_ID):
                    raise damaged(path, "it is not made of FIF tags")
                if kind == FIFF.FIFF_DATA_BUFFER:
                    has_samples = True
                elif size > _LARGEST_TAG:
                    raise damaged(path, "a tag of its header is impossibly large")
                elif kind == FIFF.FIFF_BLOCK_START:
                    open_blocks += 1
                elif kind == FIFF.FIFF_BLOCK_END:
                    open_blocks -= 1
                if following == FIFF.FIFFV_NEXT_NONE:
                    break
                if 0 < following <= position:
                    raise damaged(path, "its tags form a loop")
                position = following if following > 0 else position + _TAG.size + size
                file.seek(position)
        except EOFError:  # a compressed file that was cut
            return False
    if open_blocks and not has_samples:
        raise _unusable(path)
    return position > 0 and open_blocks == 0


def _unusable(path: Path) -> ReadError:
    size = path.stat().st_size
    return ReadError(f"{path} is truncated, and its {size} bytes cannot be read in part. {REMEDY}")
