"""What a recording holds and what would be done with it, before any long run."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import mne
import numpy as np

from ..core import intervals
from ..core.errors import HFOError, HFOWarning, listing
from ..core.events.kinds import BANDS, LABELS
from ..core.feedback.notes import ignoring_warnings
from ..core.intervals import Intervals
from ..core.layout import Layout
from ..core.periods.clock import SECONDS_PER_DAY, seconds_since_midnight, time_to_the_second
from ..core.periods.episodes import EPISODES, SEIZURE, STIMULATION, marks_episode
from ..core.periods.stages import STAGE_LABELS, Mark, stages_of_texts
from ..detectors.engine.bands import Bandwidth, filtered_out_channels
from ..io.signals.periods import HYPNOGRAM, marks_of, stages_among, start_of
from ..io.signals.private_words import private_words, without_private
from ..io.signals.raw_layouts import layout_of
from ..io.signals.selection import marks_bad_time, non_brain_channels, pick_channels, usable_samples
from ..io.signals.time_zones import clock_remark
from ..preprocessing.bad_channels import BadChannelFinder
from ..preprocessing.line_noise import LineNoiseFilter
from ..preprocessing.pairs import Neighbours, positions_of
from .analysis import Analysis

#: A heading, and the text beside it.
Line = tuple[str, str]

#: The characters in a line, and those of them that are kept for its heading.
_WIDTH = 100
_HEADING_WIDTH = 18
#: The default detector searches every band, and looks for spikes too.
_DEFAULT_SEARCH = (BANDS, True)

_HEADINGS = {SEIZURE: "Seizures", STIMULATION: "Stimulation"}
#: These limits keep a file with thousands of notes to one screen.
_MOST_SPANS_OF_A_STAGE = 3
_MOST_EPISODES = 10
_MOST_NOTES = 12
_LONGEST_NOTE = 60  # characters


def describe_recording(
    recording: Any, analysis: Analysis | None = None, *, patient: str | None = None
) -> str:
    """Say what a recording holds and what would be analysed, as ``hfo info`` does.

    Parameters
    ----------
    recording : Raw, path or BIDSPath
        The recording.
    analysis : Analysis or None
        How it is to be read and re-referenced. By default, as ``hfo detect`` does it.
    patient : str or None
        Whose it is, for a layout that differs by patient. By default its BIDS name says.

    Returns
    -------
    str
        Lines on the sampling rate, the gaps, the stages, seizures, stimulation and other notes, the
        bands that can be searched, how the channel names are read, mains noise, the montage, and
        the channels that are analysed or left out.

    See Also
    --------
    Analysis : The steps from a recording to its events.
    mne_hfo_plugin.Layout : How channel names are read.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> print(hfo.workflows.describe_recording(patient.recordings[0]))
    Sampling rate     2000 Hz
    Length            10 s, of which 10 s can be analysed
    ...
    To analyse (3)    HL1-HL2, HL2-HL3, HL3-HL4
    """
    analysis = Analysis() if analysis is None else analysis
    raw = analysis.open(recording, patient)
    left_aside = {*non_brain_channels(raw), *raw.info["bads"]}
    bandwidth = Bandwidth.measured(raw, [name for name in raw.ch_names if name not in left_aside])
    lines = [
        *_time_lines(raw, analysis),
        *_note_lines(raw),
        ("Bands", _bands_text(bandwidth)),
        ("Channels", _channels_text(raw)),
        *_layout_lines(layout_of(raw)),
        *(("Check", text) for text in _to_check(raw, analysis)),
        ("Mains noise", LineNoiseFilter().find(raw).reason),
        ("Montage", analysis.montage_for(raw)),
        *_analysis_lines(raw, analysis, bandwidth),
    ]
    return "\n".join(_wrapped(heading, text) for heading, text in lines)


def _time_lines(raw: mne.io.BaseRaw, analysis: Analysis) -> list[Line]:
    sfreq = raw.info["sfreq"]
    usable = usable_samples(raw).common
    usable_seconds = intervals.length(usable) / sfreq
    whole = np.array([[0, raw.n_times]])
    gaps = intervals.subtract(whole, intervals.merge(usable)) / sfreq
    chooses_time = analysis.periods is not None or analysis.tags is not None
    gaps_heading = "Time left out" if chooses_time else "Gaps, BAD spans"
    return [
        ("Sampling rate", f"{sfreq:g} Hz"),
        ("Length", f"{raw.duration:g} s, of which {usable_seconds:g} s can be analysed"),
        (gaps_heading, listing(f"{start:g}-{stop:g} s" for start, stop in gaps) or "none"),
    ]


def _note_lines(raw: mne.io.BaseRaw) -> list[Line]:
    """Return headings and texts on the stages, the seizures, the stimulation and other notes."""
    marks = marks_of(raw)
    times = _Times(raw)
    stages = []
    for stage, spans in stages_among(marks, raw.duration).items():
        within = intervals.clip(spans, 0, raw.duration)
        if len(within):
            stages.append(f"{STAGE_LABELS[stage]}, {times.of(within, _MOST_SPANS_OF_A_STAGE)}")
    remark = clock_remark(raw)
    sections = {"Time zone": [remark]} if remark else {}
    sections["Sleep stages"] = stages
    for kind, episode in EPISODES.items():
        spans, unpaired = episode.spans(marks)
        within = intervals.clip(spans, 0, raw.duration)
        texts = [times.of(within, _MOST_EPISODES)] if len(within) else []
        if unpaired:
            lone = listing(map(times.at, unpaired), _MOST_EPISODES)
            texts.append(f"Only one end is marked at {lone}, so {episode.assumed:g} s is assumed")
        sections[_HEADINGS[kind]] = texts
    sections["Not understood"] = _other_notes(marks, times, private_words(raw))
    return [
        ("" if place else heading, text)
        for heading, texts in sections.items()
        for place, text in enumerate(texts or ["none"])
    ]


class _Times:
    """Writes times in seconds and on the clock, but with no date, which could identify someone."""

    def __init__(self, raw: mne.io.BaseRaw) -> None:
        start = start_of(raw)
        self._start = None if start is None else seconds_since_midnight(start)
        self._names_days = raw.duration > SECONDS_PER_DAY

    def at(self, *moments: float) -> str:
        """Write an instant, or a start and a stop."""
        seconds = "-".join(f"{round(moment, 1):.10g}" for moment in moments) + " s"
        if self._start is None:
            return seconds
        clock = "-".join(time_to_the_second(self._start + moment) for moment in moments)
        if self._names_days:
            clock = f"day {round(self._start + moments[0]) // SECONDS_PER_DAY + 1}, {clock}"
        return f"{clock} ({seconds})"

    def of(self, spans: Intervals, most: int) -> str:
        """Write the spans' total length, and the first of them."""
        shown = listing((self.at(*span) for span in spans.tolist()), most)
        return f"{round(intervals.length(spans), 1):.10g} s in all: {shown}"


def _other_notes(marks: Sequence[Mark], times: _Times, private: set[str]) -> list[str]:
    """List each text once, the rarest first, since a missed seizure is among the rare ones."""
    stages = stages_of_texts({mark.text for mark in marks})
    others = {
        text: " ".join(without_private(text, private).split())[:_LONGEST_NOTE]
        for text, stage in stages.items()
        if not (stage or marks_bad_time(text) or text.startswith(HYPNOGRAM))
        and not marks_episode(text)
    }
    onsets = defaultdict(list)
    # A BIDS table may repeat the recording's own notes.
    for onset, text in sorted({(mark.onset, mark.text) for mark in marks if mark.text in others}):
        onsets[others[text]].append(onset)
    texts = []
    for text in sorted(onsets, key=lambda text: len(onsets[text]))[:_MOST_NOTES]:
        count = len(onsets[text])
        when = "at" if count == 1 else f"{count} times, first at"
        texts.append(f"{text!r} {when} {times.at(onsets[text][0])}")
    if len(onsets) > _MOST_NOTES:
        texts.append(f"and {len(onsets) - _MOST_NOTES} more texts, in read_raw(...).annotations")
    return texts


def _bands_text(bandwidth: Bandwidth) -> str:
    bands = bandwidth.carried(BANDS)
    carried = [f"{LABELS[kind]} {low:g}-{high:.4g} Hz" for kind, (low, high) in bands.items()]
    return f"{', '.join(carried) or 'none'}. {bandwidth.shortfall(BANDS) or ''}"


def _channels_text(raw: mne.io.BaseRaw) -> str:
    counts = Counter(raw.get_channel_types())
    by_type = ", ".join(f"{count} {kind}" for kind, count in counts.items())
    return f"{len(raw.ch_names)} ({by_type})"


def _layout_lines(layout: Layout) -> list[Line]:
    lines: list[Line] = []
    for group in layout.to_data_frame().to_dict("records"):
        heading = "" if lines else "Layout"
        lines.append((heading, f"{group['role']} ({group['count']}): {group['channels']}"))
    return lines


def _to_check(raw: mne.io.BaseRaw, analysis: Analysis) -> list[str]:
    layout = layout_of(raw)
    others = non_brain_channels(raw)
    brain = [name for name in raw.ch_names if name not in others]
    neighbours = Neighbours(brain, layout, analysis.grids, positions_of(raw))
    return [*layout.doubts, *neighbours.grid_warnings()]


def _analysis_lines(raw: mne.io.BaseRaw, analysis: Analysis, bandwidth: Bandwidth) -> list[Line]:
    """Name the suspect channels, those that would be analysed, and those that would not."""
    lines: list[Line] = []
    try:
        suspects = [f"{name}: {why}" for name, why in BadChannelFinder().find(raw).items()]
        lines += [("Suspect", text) for text in suspects or ["none"]]
        # The lines say all that these steps would warn of.
        with ignoring_warnings(HFOWarning):
            prepared = analysis.prepare(raw)
            picked, left_out = pick_channels(prepared)
    except HFOError as error:
        return [*lines, ("To analyse", f"nothing. {error}")]
    filtered_out = filtered_out_channels(prepared, bandwidth, [_DEFAULT_SEARCH])
    left_out |= {name: reason for name, reason in filtered_out.items() if name in picked}
    analysed = [name for name in picked if name not in left_out]
    lines.append((f"To analyse ({len(analysed)})", ", ".join(analysed)))
    lines += [("Left out", text) for text in _by_reason(left_out)]
    return lines


def _by_reason(reasons: Mapping[str, str]) -> Iterable[str]:
    groups = defaultdict(list)
    for channel, reason in reasons.items():
        groups[reason].append(channel)
    return (f"{', '.join(channels)}: {reason}" for reason, channels in groups.items())


def _wrapped(heading: str, text: str) -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=heading.ljust(_HEADING_WIDTH),
        subsequent_indent=" " * _HEADING_WIDTH,
        break_on_hyphens=False,
    )
