"""The named spans of a recording: sleep stages, seizures, stimulation and time left out."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

import mne
import numpy as np

from ...core import intervals
from ...core.errors import ReadError, listing, warn
from ...core.intervals import Intervals
from ...core.periods.episodes import EPISODES, episode_of_task, marks_episode, task_of
from ...core.periods.stages import Mark, parse_stage, stage_periods
from ..adapters.mne_readers import fif_first_time, is_fif
from ..opening.sidecars import event_span, event_type, find_table, read_rows
from ..parsing.header import BAD_GAP
from .selection import usable_samples
from .signal_link import provenance_of
from .time_zones import local_date

#: The annotations by which `PeriodSelector` keeps time from every later step.
BAD_NOT_INCLUDED = "BAD_not_included"
BAD_EXCLUDED = "BAD_excluded"
#: What begins the annotations of a hypnogram, whose stages replace all others.
HYPNOGRAM = "Hypnogram/"
#: The name among a recording's periods of the time under each annotation.
LEFT_OUT = {BAD_NOT_INCLUDED: "not included", BAD_EXCLUDED: "excluded", BAD_GAP: "gap"}

_INSTANT = 1.5  # samples; BrainVision gives an instant the length of one
_STAGE_COLUMNS = ("sleep_stage", "stage", "sub_type", "value")


def file_of(raw: mne.io.BaseRaw) -> Path | None:
    """Return the one file that a recording was read from."""
    provenance = provenance_of(raw)
    return Path(provenance["path"]) if provenance and len(raw.filenames) == 1 else None


def start_of(raw: mne.io.BaseRaw) -> datetime | None:
    """Return the date and the clock's time at a recording's first sample, if it has a date."""
    date = local_date(raw.info)
    return None if date is None else date.replace(tzinfo=None) + timedelta(seconds=raw.first_time)


def marks_of(raw: mne.io.BaseRaw) -> list[Mark]:
    """Return a recording's annotations, and the rows of the BIDS events table beside it."""
    notes = raw.annotations
    onsets = (notes.onset - raw.first_time).tolist()
    marks = [*map(Mark, onsets, notes.duration.tolist(), map(str, notes.description))]
    instant = _INSTANT / raw.info["sfreq"]
    return [
        mark if mark.duration > instant else mark._replace(duration=0.0)
        for mark in marks + _bids_marks(raw)
    ]


def annotate(raw: mne.io.BaseRaw, spans: Intervals, text: str) -> None:
    """Annotate spans that are given in seconds from a recording's first sample."""
    if len(spans):
        raw.annotations.append(spans[:, 0] + raw.first_time, spans[:, 1] - spans[:, 0], text)


def _bids_marks(raw: mne.io.BaseRaw) -> list[Mark]:
    path = file_of(raw)
    table = find_table(path, "events") if path else None
    if path is None or table is None:
        return []
    cropped = raw.first_time
    if is_fif(path):  # the one format that need not start at sample 0
        cropped -= fif_first_time(path)
    marks = []
    for row in read_rows(table, ["onset"]):
        text = _description(row)
        if not text or text.upper().startswith("BAD"):  # those are annotations already
            continue
        try:
            onset, duration = event_span(table, row, text)
        except ReadError:
            if parse_stage(text) or marks_episode(text):
                raise
        else:
            marks.append(Mark(onset - cropped, duration, text))
    return marks


def _description(row: dict[str, str]) -> str:
    """Return a row's type, or its stage if another column holds that."""
    text = row.get("trial_type", "").replace("n/a", "")
    if not text or text.casefold().replace("_", "").replace(" ", "") in ("sleep", "sleepstage"):
        for column in _STAGE_COLUMNS:
            if stage := parse_stage(row.get(column, ""), expected=True):
                return stage
    return event_type(row)


def stages_among(marks: Sequence[Mark], end: float) -> dict[str, Intervals]:
    """Return the time of each stage: by a hypnogram if one was given, else by the other marks."""
    scored = [
        mark._replace(text=mark.text.removeprefix(HYPNOGRAM))
        for mark in marks
        if mark.text.startswith(HYPNOGRAM)
    ]
    return stage_periods(scored or marks, end)


def periods_of(raw: mne.io.BaseRaw) -> dict[str, Intervals]:
    """Return a recording's stages, seizures, stimulation and time left out, in seconds."""
    marks = marks_of(raw)
    periods = stages_among(marks, raw.duration)
    periods |= {name: episode.spans(marks)[0] for name, episode in EPISODES.items()}
    for text, name in LEFT_OUT.items():
        spans = [(mark.onset, mark.onset + mark.duration) for mark in marks if mark.text == text]
        periods[name] = intervals.merge(np.array(spans, float))
    within = {name: intervals.clip(spans, 0, raw.duration) for name, spans in periods.items()}
    return {name: spans for name, spans in within.items() if len(spans)}


def warn_of_episodes(name: str, raw: mne.io.BaseRaw) -> None:
    """Warn if annotated seizures or stimulation are to be analysed, and were not asked for."""
    periods = periods_of(raw)
    sfreq = raw.info["sfreq"]
    usable = usable_samples(raw).common
    steps = (provenance_of(raw) or {}).get("steps", [])
    included = []
    for step in steps:
        stated = step["parameters"].get("include")
        included += stated if isinstance(stated, list) else [stated]
    has_chosen_time = LEFT_OUT[BAD_EXCLUDED] in periods or LEFT_OUT[BAD_NOT_INCLUDED] in periods
    for kind in EPISODES:
        if kind in included:
            continue
        if kind in periods:
            analysed = intervals.intersect(np.rint(periods[kind] * sfreq), usable) / sfreq
            if len(analysed):
                times = listing((f"{start:g}-{stop:g} s" for start, stop in analysed.round(1)), 4)
                warn(
                    f"{name}: annotated {kind} time is analysed ({times}), so the rates are not "
                    f"interictal. Leave it out with PeriodSelector(exclude={kind!r}), or "
                    f"--exclude {kind}."
                )
        elif episode_of_task(task_of(name)) == kind and not has_chosen_time:
            warn(
                f"{name}: its task says that this is a {kind} run, but no {kind} is marked in "
                "it. All of it is analysed, so the rates may not be interictal."
            )
