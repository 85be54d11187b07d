"""Choosing the time to analyse."""

import os
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import mne
import numpy as np

from ..core import intervals
from ..core.checks import check_number
from ..core.errors import HFOError, ParameterError, listing, suggest, warn
from ..core.estimators import as_samples, is_collection
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.intervals import Intervals
from ..core.patient import Patient
from ..core.periods.episodes import EPISODES
from ..core.periods.stages import STAGE_GROUPS, STAGE_LABELS, Mark, parse_stage
from ..io.clinical_tables.hypnograms import read_hypnogram
from ..io.signals.periods import (
    BAD_EXCLUDED,
    BAD_NOT_INCLUDED,
    HYPNOGRAM,
    file_of,
    marks_of,
    stages_among,
)
from ..io.signals.raw_layouts import with_one_layout
from ..io.signals.samples import open_recording
from ..io.signals.selection import usable_samples
from .base import RawTransformer

#: In a hypnogram's path, this stands for each recording's file name without its extension.
NAME_FIELD = "{name}"

_NO_TIME = np.empty((0, 2))

Period = str | tuple[float, float]


class NothingSelectedError(HFOError):
    """A recording holds none of the time that was asked for."""


class PeriodSelector(RawTransformer):
    """Keep only chosen periods for analysis, lazily. Use it as the first step.

    The rest is annotated ``BAD_not_included`` or ``BAD_excluded``, so later steps pass over it and
    rates do not count it. Nothing is cut, and onsets stay those of the recording. A patient's
    recording that holds no chosen time is left out with a warning.

    Parameters
    ----------
    include : str, (start, stop), a list of them, or None
        The time to analyse; by default all. A text is a stage (``"wake"``, ``"n1"``, ``"n2"``,
        ``"n3"``, ``"rem"``; ``"nrem"`` is N2 and N3; ``"sleep"`` is all but wake), ``"seizure"``,
        ``"stimulation"``, or the description of annotations or BIDS events. A pair is in seconds
        from the first sample.
    exclude : str, (start, stop), a list of them, or None
        The time to leave out, even if it is included.
    margin : float
        The further seconds to leave out before and after each excluded period.
    hypnogram : path, DataFrame, list, mne.Annotations, yasa.Hypnogram or None
        Stages to use in place of the recording's own: one for each 30 s, or with onsets. For
        several recordings, give a path in which ``{name}`` stands for each one's file name.

    See Also
    --------
    HFOEvents.crop : Keep a stretch of a result.

    Examples
    --------
    >>> selector = PeriodSelector("n3", exclude="seizure", margin=1800)
    >>> events = TimeFrequencyDetector().predict(selector.transform(raw))  # doctest: +SKIP
    """

    def __init__(
        self,
        include: Any = None,
        exclude: Any = None,
        *,
        margin: float = 0.0,
        hypnogram: Any = None,
    ) -> None:
        self.include = include
        self.exclude = exclude
        self.margin = margin
        self.hypnogram = hypnogram

    def _check_parameters(self) -> None:
        if not _periods("include", self.include) and self.include is not None:
            raise ParameterError("include is empty. Name a period, or give None for all the time.")
        _periods("exclude", self.exclude)
        check_number("margin", self.margin, at_least=0)

    @obeys_verbose
    def transform(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Choose the time in each recording.

        Parameters
        ----------
        X : Raw, path, BIDSPath or Patient, or a list of them
            The samples.
        verbose : bool, str, int or None
            How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.

        Returns
        -------
        Raw or Patient, or a list with one for each sample
        """
        sizes = [len(item.recordings) if isinstance(item, Patient) else 1 for item in as_samples(X)]
        self._check_recordings(sum(sizes))
        return super().transform(X)

    def _included(self) -> list[Period]:
        """Return what is included, with seizures and stimulation under their own names."""
        return [_episode_named(item) or item for item in _periods("include", self.include)]

    def _check_recordings(self, count: int) -> None:
        """Refuse to give one night's stages to several."""
        if count > 1 and self.hypnogram is not None and not _is_pattern(self.hypnogram):
            raise ParameterError(
                f"One hypnogram cannot score {count} recordings. Give a path such as "
                f"'stages/{NAME_FIELD}.csv', where {NAME_FIELD} is each recording's file name "
                "without its extension."
            )

    def _transform_sample(self, sample: Any) -> Any:
        if isinstance(sample, Patient):
            raws = with_one_layout([open_recording(item) for item in sample.recordings])
            return sample.with_recordings(each_with_selected_time(self._transform_sample, raws))
        raw = super()._transform_sample(sample)
        if raw.provenance and self.hypnogram is not None:
            # The stages themselves are saved, so that the signal reopens without their source.
            stages = stages_among(marks_of(raw), raw.duration)
            rows = [[a, b - a, name] for name in stages for a, b in stages[name].tolist()]
            raw.provenance["steps"][-1]["parameters"]["hypnogram"] = sorted(rows)
        return raw

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        path = file_of(raw)
        name = path.name if path else "The recording"
        whole = np.array([[0.0, raw.duration]])
        if self.hypnogram is not None:
            self._add_stages(raw)
        finder = _Finder(name, marks_of(raw), raw.duration)
        wanted = _periods("include", self.include)
        included = finder.included(wanted) if wanted else whole
        excluded = finder.excluded(_periods("exclude", self.exclude), self.margin)
        if self.margin and self.exclude is None:
            warn("margin widens the excluded periods, and there are none. Give exclude too.")
        _annotate(raw, intervals.subtract(whole, included), BAD_NOT_INCLUDED)
        _annotate(raw, intervals.intersect(included, excluded), BAD_EXCLUDED)
        if not len(usable_samples(raw).common):
            raise NothingSelectedError(
                f"{name} has no time left to analyse: all that is included is excluded or marked "
                "BAD. Include more, or exclude less."
            )
        return raw

    def _hypnogram_for(self, file_name: str | None) -> Any:
        """Return the hypnogram, with a recording's name filled into its path."""
        if not _is_pattern(self.hypnogram):
            return self.hypnogram
        if file_name is None:
            raise ParameterError(
                f"The recording came from no file, so it has no {NAME_FIELD}. Give a plain path."
            )
        stem = file_name.removesuffix(".gz").rpartition(".")[0] or file_name
        return os.fspath(self.hypnogram).replace(NAME_FIELD, stem)

    def _add_stages(self, raw: mne.io.BaseRaw) -> None:
        path = file_of(raw)
        stages = read_hypnogram(self._hypnogram_for(path.name if path else None), raw)
        earlier = [text.startswith(HYPNOGRAM) for text in raw.annotations.description]
        raw.annotations.delete(np.flatnonzero(earlier))
        for stage in STAGE_LABELS:
            spans = [(start, start + length) for start, length, text in stages if text == stage]
            within = intervals.clip(intervals.merge(np.array(spans, float)), 0, raw.duration)
            _annotate(raw, within, HYPNOGRAM + stage)


def each_with_selected_time(
    prepare: Callable[[Any], mne.io.BaseRaw], recordings: Sequence[Any]
) -> list[mne.io.BaseRaw]:
    """Prepare a patient's recordings. Those with no chosen time are left out, unless all are."""
    raws = []
    reasons = []
    for recording in recordings:
        try:
            raws.append(prepare(recording))
        except NothingSelectedError as error:
            reasons.append(error)
    if reasons and not raws:
        raise reasons[0]
    for reason in reasons:
        warn(f"A recording is left out. {reason}")
    return raws


class _Finder:
    """Turns the names of periods into the times of one recording."""

    def __init__(self, name: str, marks: Sequence[Mark], end: float) -> None:
        self.name = name
        self.marks = marks
        self.end = end
        self.stages = stages_among(marks, end)
        self.texts = {mark.text for mark in marks}

    def included(self, periods: Sequence[Period]) -> Intervals:
        """Return the time of any of the periods."""
        found = {period: self._within(self._spans(period)) for period in periods}
        missing = [period for period, spans in found.items() if not len(spans)]
        if len(missing) == len(found):
            raise NothingSelectedError(" ".join(dict.fromkeys(map(self._why_none, missing))))
        for period in missing:
            if not (_stage_named(period) and self.stages):  # a night may well lack one stage
                warn(self._why_none(period))
        return self._within(np.concatenate(list(found.values())))

    def excluded(self, periods: Sequence[Period], margin: float) -> Intervals:
        """Return the time within `margin` seconds of any of the periods."""
        found = [_NO_TIME]
        for period in periods:
            spans = self._within(self._spans(period) + np.array([-margin, margin]))
            is_stage = _stage_named(period) is not None
            if is_stage and not self.stages and not len(spans):
                raise NothingSelectedError(self._why_none(period))
            if not (len(spans) or is_stage or _episode_named(period)):
                warn(f"Nothing is excluded for {period!r}. {self._why_none(period)}")
            found.append(spans)
        return self._within(np.concatenate(found))

    def _within(self, spans: Intervals) -> Intervals:
        return intervals.clip(intervals.merge(spans), 0, self.end)

    def _spans(self, period: Period) -> Intervals:
        """Return a period's times, which may overlap, be instants or lie outside the recording."""
        if not isinstance(period, str):
            return np.array([period])
        if kind := _episode_named(period):
            spans, unpaired = EPISODES[kind].spans(self.marks)
            if unpaired:
                warn(
                    f"{self.name}: only one end of the {kind} is marked at "
                    f"{listing(f'{time:g} s' for time in unpaired)}, so it is taken to last "
                    f"{EPISODES[kind].assumed:g} s. Mark its other end, or give its times."
                )
            return spans
        if (stage := _stage_named(period)) and self.stages:
            members = STAGE_GROUPS.get(stage, [stage])
            return np.concatenate([self.stages.get(name, _NO_TIME) for name in members])
        described = [(m.onset, m.onset + m.duration) for m in self._described(period)]
        return np.array(described, float).reshape(-1, 2)

    def _described(self, text: str) -> list[Mark]:
        wanted = text.casefold().strip()
        spellings = (wanted, f"comment/{wanted}")  # as MNE reads BrainVision's notes
        return [mark for mark in self.marks if mark.text.casefold().strip() in spellings]

    def _why_none(self, period: Period) -> str:
        if not isinstance(period, str):
            return (
                f"{self.name} lasts {self.end:g} s, so {period[0]:g}-{period[1]:g} s lies outside."
            )
        if _stage_named(period) and self.stages:
            return f"{self.name} has no {period} time. Its stages are {listing(self.stages)}."
        if _stage_named(period):
            return (
                f"{self.name} has no sleep stages, so {period!r} cannot be found. Give them with "
                "hypnogram= (--hypnogram)."
            )
        if self._described(period):
            return (
                f"{self.name}: the marks {period!r} have no duration within it. Give (start, stop) "
                "in seconds, or exclude them with a margin."
            )
        known = f"Its annotations are {listing(sorted(self.texts))}." if self.texts else ""
        hint = suggest(period, {*self.texts, *STAGE_LABELS, *EPISODES} - {period})
        return f"{self.name} has no annotation {period!r}.{hint or ' ' + known}".rstrip()


def _stage_named(period: Period) -> str | None:
    stage = parse_stage(period, expected=True) if isinstance(period, str) else None
    return stage if stage in STAGE_LABELS else None


def _episode_named(period: Period) -> str | None:
    word = period.casefold().strip().removesuffix("s") if isinstance(period, str) else None
    return word if word in EPISODES else None


def _is_pattern(hypnogram: Any) -> bool:
    return isinstance(hypnogram, str | os.PathLike) and NAME_FIELD in os.fspath(hypnogram)


def _annotate(raw: mne.io.BaseRaw, spans: Intervals, text: str) -> None:
    if len(spans):
        raw.annotations.append(spans[:, 0] + raw.first_time, spans[:, 1] - spans[:, 0], text)


def _periods(name: str, given: Any) -> list[Period]:
    """Return `include` or `exclude` as a list of texts and pairs."""
    if given is None:
        return []
    several = isinstance(given, set | frozenset) or (is_collection(given) and not _is_pair(given))
    periods: list[Period] = []
    for item in given if several else [given]:
        if isinstance(item, str) and item.strip():
            periods.append(str(item))
            continue
        if _is_pair(item):
            start = float(item[0])
            stop = np.inf if item[1] is None else float(item[1])
            if 0 <= start < stop:
                periods.append((start, stop))
                continue
        raise ParameterError(
            f"{name} takes stages, annotations' descriptions, or (start, stop) in seconds with "
            f"0 <= start < stop; got {item!r}."
        )
    return periods


def _is_pair(item: Any) -> bool:
    if not is_collection(item) or len(item) != 2 or not isinstance(item[0], Real):
        return False
    # A sidecar holds infinity as text.
    return item[1] is None or isinstance(item[1], Real) or str(item[1]) == "inf"
