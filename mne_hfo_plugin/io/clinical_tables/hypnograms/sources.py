"""The stages of a hypnogram in any form: a table, annotations, an EDF+ file or a list."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ....core.errors import ParameterError, ReadError, listing, warn
from ....core.periods.clock import seconds_since_midnight
from ....core.periods.stages import EPOCH, Mark, parse_stage, stage_periods
from ...formats import edf
from ...signals.periods import start_of
from ...signals.time_zones import utc_offset_of
from .clocks import Timeline
from .columns import NEEDS, assign_columns
from .files import read_cells
from .readings import Reading, how_to_say
from .stage_codes import read_stages, stage_in_words, warn_of_other_entries
from .times import RowTimes

#: What messages call a hypnogram that is no file.
_IN_MEMORY = Path("hypnogram")
_EDF_SUFFIXES = (".edf", ".bdf", ".rec")
#: The date that EDF+ prescribes where the true one is hidden or unknown.
_EDF_NO_DATE = date(1985, 1, 1)


def read_hypnogram(hypnogram: Any, raw: mne.io.BaseRaw, words: Any = None) -> list[Mark]:
    """Return a recording's stages, from `PeriodSelector`'s ``hypnogram`` and ``hypnogram_as``."""
    timeline = Timeline(start_of(raw), raw.duration, raw.info["sfreq"], utc_offset_of(raw))
    reading = Reading.of(words)
    if isinstance(hypnogram, str | os.PathLike):
        marks = _from_file(Path(hypnogram).expanduser(), timeline, reading)
    elif isinstance(hypnogram, mne.Annotations):
        marks = _from_annotations(hypnogram, raw)
    else:
        marks = _from_cells(_IN_MEMORY, _cells_in_memory(hypnogram), timeline, reading)
    stages = []
    for name, spans in stage_periods(marks, raw.duration).items():
        stages += [Mark(start, stop - start, name) for start, stop in spans.tolist()]
    stages.sort()
    is_within = any(mark.onset < raw.duration and mark.onset + mark.duration > 0 for mark in stages)
    # Without this, the last stage of an earlier night would last through the whole recording.
    reaches_start = any(mark.onset + max(mark.duration, EPOCH) > 0 for mark in marks)
    if not (is_within and reaches_start):
        raise ReadError(
            f"The hypnogram scores no stage within the recording's {raw.duration:g} s. "
            "Check that it is this recording's, and that its times count from the first sample. "
            "If its dates are not the recording's, delete them; for EDF+ that starts with the "
            f"recording, give {how_to_say('elapsed')}."
        )
    end = max(mark.onset + mark.duration for mark in marks)
    if end > raw.duration + EPOCH:
        warn(
            f"The hypnogram runs to {end:g} s, but the recording lasts {raw.duration:g} s. It is "
            "counted from the first sample. Check that it is this recording's, and give it a "
            "column 'onset' if its epochs are not 30 s."
        )
    return stages


def _from_file(path: Path, timeline: Timeline, reading: Reading) -> list[Mark]:
    if path.suffix.lower() in _EDF_SUFFIXES and path.is_file():
        return _from_edf(path, timeline, reading)
    legend = path.with_name(f"{path.stem}_description.txt")  # Visbrain's
    if legend.is_file() and reading.codes is None:
        warn(f"{legend} is not read. If it numbers the stages in its own way, write them as words.")
    return _from_cells(path, read_cells(path), timeline, reading)


def _from_edf(path: Path, timeline: Timeline, reading: Reading) -> list[Mark]:
    notes, start = edf.read_notes(path)
    stages = {note.text: stage_in_words(note.text) for note in notes}
    warn_of_other_entries(path, [text for text, stage in stages.items() if not stage])
    later = 0.0
    if reading.times == "elapsed" or start == timeline.start:
        pass
    elif start is None or timeline.start is None:
        warn(f"{path} or the recording has no date, so they are taken to start together.")
    elif _EDF_NO_DATE not in (start.date(), timeline.start.date()):
        later = (start - timeline.start).total_seconds()
    elif start.date() == timeline.start.date() and seconds_since_midnight(start):
        later = seconds_since_midnight(start) - seconds_since_midnight(timeline.start)
    elif start.time() != timeline.start.time():
        warn(
            f"{path} or the recording has a hidden date, so they are taken to start together, "
            f"though their clocks show {start:%H:%M:%S} and {timeline.start:%H:%M:%S}."
        )
    return [
        Mark(note.onset + later, note.duration, stage)
        for note in notes
        if (stage := stages[note.text])
    ]


def _from_annotations(notes: mne.Annotations, raw: mne.io.BaseRaw) -> list[Mark]:
    onsets = notes.onset
    if notes.orig_time is not None and raw.info["meas_date"] is not None:
        later_start = (notes.orig_time - raw.info["meas_date"]).total_seconds()
        onsets = onsets + later_start - raw.first_time
    texts = list(map(str, notes.description))
    odd_stages = {text for text in texts if "stage" in text.casefold() and not parse_stage(text)}
    warn_of_other_entries(_IN_MEMORY, sorted(odd_stages))
    return list(map(Mark, onsets.tolist(), notes.duration.tolist(), texts))


def _cells_in_memory(hypnogram: Any) -> pd.DataFrame:
    if hasattr(hypnogram, "as_events"):  # yasa.Hypnogram
        hypnogram = hypnogram.as_events()
    is_timed = isinstance(getattr(hypnogram, "index", None), pd.DatetimeIndex | pd.TimedeltaIndex)
    if is_timed:
        table = hypnogram.to_frame("stage") if isinstance(hypnogram, pd.Series) else hypnogram
        index = hypnogram.index
        if isinstance(index, pd.TimedeltaIndex):
            hypnogram = table.assign(seconds=index.total_seconds())
        else:
            hypnogram = table.assign(timestamp=[moment.isoformat() for moment in index])
    if isinstance(hypnogram, Sequence | np.ndarray | pd.Series) and len(hypnogram):
        rows = list(hypnogram)
        if all(isinstance(row, list | tuple) and len(row) == len(Mark._fields) for row in rows):
            hypnogram = pd.DataFrame(rows, columns=["onset (s)", "duration (s)", "stage"])
        else:
            hypnogram = pd.DataFrame({"stage": ["" if row is None else str(row) for row in rows]})
    if not isinstance(hypnogram, pd.DataFrame):
        raise ParameterError(
            "hypnogram must be a table or its path, mne.Annotations, or a list with a stage for "
            f"each 30 s; got {type(hypnogram).__name__}."
        )
    cells = hypnogram.rename(columns=str).astype("str").fillna("").reset_index(drop=True)
    if cells.empty or not cells.columns.is_unique:
        raise ReadError(f"The hypnogram is empty, or has a column twice. It needs {NEEDS}.")
    return cells


def _from_cells(
    path: Path, cells: pd.DataFrame, timeline: Timeline, reading: Reading
) -> list[Mark]:
    table, further_onsets = assign_columns(path, cells)
    is_sleepseeg = "file" in table and RowTimes(table, timeline, reading).has_date_numbers("onset")
    stages = read_stages(table, reading.codes or ("sleepseeg" if is_sleepseeg else None))
    is_stage = stages != ""
    if not is_stage.any():
        raise ReadError(f"{path} holds no stages. It needs {NEEDS}.")
    if "onset" not in table and "epoch" not in table and not is_stage.all():
        warn(
            f"{path}: line {listing(stages.index[~is_stage])} holds no stage, and is taken to "
            "last no time. If it stands for an epoch, write unscored."
        )
    if "date" in table:  # a row that is dropped may be the one that states the day
        dates = table["date"].replace("", None).ffill().fillna("")
        table = replace(table, cells=cells.assign(**{table.headers["date"]: dates}))
    times = RowTimes(replace(table, cells=table.cells[is_stage]), timeline, reading)
    onsets, durations = times.onsets_and_durations()
    if is_sleepseeg:  # which scores every epoch
        durations = np.where(durations, durations, EPOCH)
    for header in further_onsets:
        times.check_against(header, onsets)
    return list(map(Mark, onsets.tolist(), durations.tolist(), stages[is_stage]))
