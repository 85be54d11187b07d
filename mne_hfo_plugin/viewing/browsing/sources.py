"""The signals that can be browsed: a result's own, or a recording's file in any montage."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol, Self

import mne

from ...core.choices import CONTACTS_MONTAGE
from ...core.errors import HFOError, HFOWarning
from ...core.events import HFOEvents
from ...core.events.coverage import Coverage
from ...core.events.table import RecordingName
from ...core.feedback.notes import ignoring_warnings
from ...core.layout import Layout, layout_of_events
from ...core.patient import Patient
from ...io.signals.periods import periods_of, start_of
from ...io.signals.raw_layouts import layout_of
from ...io.signals.recordings import open_recordings, read_raw
from ...io.signals.selection import non_brain_channels, usable_samples
from ...io.signals.signal_link import provenance_of
from ...preprocessing.periods import NothingSelectedError, PeriodSelector
from ...preprocessing.reopening import open_signal
from ...workflows.analysis import Analysis
from ...workflows.folders import in_order_of_time
from ...workflows.tags import RecordingTags


class Source(Protocol):
    """Named recordings, with the channels and the usable time of each."""

    @property
    def recordings(self) -> list[RecordingName]:
        """Their names."""

    @property
    def coverage(self) -> Mapping[RecordingName, Coverage]:
        """What was analysed of each, or what could be."""


class AnalysedSignal:
    """The signal in which events were found."""

    def __init__(self, events: HFOEvents) -> None:
        self.events = events
        self.recordings = events.recordings
        self.coverage = events.coverage
        self._layout = layout_of_events(events)

    def layout(self, recording: RecordingName) -> Layout:
        """Return how the channels' names are read."""
        return self._layout

    def open(self, recording: RecordingName) -> mne.io.BaseRaw:
        """Return a recording's signal."""
        return open_signal(self.events, recording)


class RecordingFiles:
    """Recordings as their files hold them, each opened when it is first needed.

    The `analysis` gives what a montage needs: the grids, and the contacts to refer to.
    """

    def __init__(
        self,
        names: Sequence[RecordingName],
        read: Callable[[RecordingName], mne.io.BaseRaw],
        analysis: Analysis,
    ) -> None:
        self.names = list(names)
        self.analysis = analysis
        self._read = read
        self._opened: dict[RecordingName, mne.io.BaseRaw] = {}

    @classmethod
    def read(cls, paths: Sequence[Path], analysis: Analysis, patient: str | None = None) -> Self:
        """Open the headers of one patient's files as an analysis does, in their order of time."""
        untagged = replace(analysis, tags=None)

        def read(path: Path) -> mne.io.BaseRaw:
            return untagged.read(path, patient)

        raws = list(map(read, in_order_of_time(paths, read) if len(paths) > 1 else paths))
        by_name = dict(zip(open_recordings(Patient(raws)), raws, strict=True))
        return cls(list(by_name), lambda name: by_name[str(name)], untagged)

    @classmethod
    def of_events(cls, events: HFOEvents, analysis: Analysis) -> Self:
        """Stand for the files in which events were found."""

        def read(name: RecordingName) -> mne.io.BaseRaw:
            signal = open_signal(events, name)  # which knows where the file is now
            provenance = provenance_of(signal)
            if provenance is None:
                raise HFOError("These events came from no file.")
            with ignoring_warnings(HFOWarning):  # they were given at the detection
                raw = read_raw(provenance["path"], **provenance["options"])
                if analysis.coordinates is not None:
                    analysis.coordinates.place(raw.info, layout_of(raw))
            if (raw.first_samp, raw.n_times) != (signal.first_samp, signal.n_times):
                raise HFOError("The analysed signal was cut from its file, so their times differ.")
            return raw

        return cls(events.recordings, read, analysis)

    def raw(self, name: RecordingName) -> mne.io.BaseRaw:
        """Return a recording, without a montage and without tags."""
        if name not in self._opened:
            self._opened[name] = self._read(name)
        return self._opened[name]


class MontagedSignal:
    """Recordings in one of the command's montages, with the tags that they have when first shown.

    Its `coverage` is the time that the files and the tags leave to analyse. No samples are judged.
    """

    def __init__(
        self,
        files: RecordingFiles,
        montage: str,
        tags_of: Callable[[RecordingName], RecordingTags],
    ) -> None:
        self.recordings = files.names
        self.coverage = _Coverages(self)
        self._files = files
        reference = files.analysis.reference if montage == CONTACTS_MONTAGE else None
        self._analysis = replace(files.analysis, montage=montage, reference=reference)
        self._tags_of = tags_of
        self._opened: dict[RecordingName, mne.io.BaseRaw] = {}

    def layout(self, recording: RecordingName) -> Layout:
        """Return how the channels' names are read."""
        return layout_of(self.open(recording))

    def open(self, recording: RecordingName) -> mne.io.BaseRaw:
        """Return a recording's signal."""
        if recording not in self._opened:
            with ignoring_warnings(HFOWarning):  # the detection gives them
                raw = self._tags_of(recording).apply(self._files.raw(recording))
                with suppress(NothingSelectedError):  # it must stay in sight, to be untagged
                    raw = PeriodSelector().transform(raw)
                self._opened[recording] = self._analysis.in_montage(raw)
        return self._opened[recording]


class _Coverages(Mapping[RecordingName, Coverage]):
    """Works out a recording's coverage when it is first asked for: a stay has hundreds of files."""

    def __init__(self, signal: MontagedSignal) -> None:
        self._signal = signal
        self._known: dict[RecordingName, Coverage] = {}

    def __getitem__(self, name: RecordingName) -> Coverage:
        if name not in self._known:
            self._known[name] = _usable_part(self._signal.open(name))
        return self._known[name]

    def __iter__(self) -> Iterator[RecordingName]:
        return iter(self._signal.recordings)

    def __len__(self) -> int:
        return len(self._signal.recordings)


def _usable_part(raw: mne.io.BaseRaw) -> Coverage:
    sfreq = float(raw.info["sfreq"])
    usable = usable_samples(raw)
    why_bad = getattr(raw, "bad_reasons", {})
    skipped = {name: why_bad.get(name, "marked bad") for name in raw.info["bads"]}
    skipped |= non_brain_channels(raw)
    spans = {
        name: (usable.common[:0] if name in skipped else usable.of(name)) / sfreq
        for name in raw.ch_names
    }
    return Coverage(
        raw.n_times / sfreq,
        spans,
        sfreq=sfreq,
        skipped=skipped,
        origins=getattr(raw, "origins", {}),
        periods=periods_of(raw),
        start=start_of(raw),
    )


Signal = AnalysedSignal | MontagedSignal
