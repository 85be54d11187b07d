"""Choosing the time to analyse."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import mne
import numpy as np
from sklearn.base import clone

from ..core import intervals
from ..core.checks import check_number
from ..core.docs import fill_doc
from ..core.errors import HFOWarning, ParameterError, warn
from ..core.estimators import as_elements
from ..core.feedback.notes import ignoring_warnings
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.patient import Patient
from ..core.periods.clock import Clock
from ..core.periods.episodes import SEIZURE
from ..core.periods.stages import PROPOSAL_CAUTION, PROPOSED, STAGE_LABELS
from ..io.clinical_tables.hypnograms import Reading, read_hypnogram
from ..io.clinical_tables.patient_ids import NAME_FIELD, path_for
from ..io.signals.periods import (
    BAD_EXCLUDED,
    BAD_NOT_INCLUDED,
    HYPNOGRAM,
    annotate,
    file_of,
    marks_of,
    stages_among,
    start_of,
)
from ..io.signals.raw_layouts import with_one_layout
from ..io.signals.recordings import open_recording, recording_name
from ..io.signals.selection import usable_samples
from .base import RawTransformer
from .period_times import (
    NothingSelectedError,
    Period,
    PeriodTimes,
    as_periods,
    check_proposal_tells,
    episode_named,
    recording_named,
)
from .sleep_states import propose_sleep
from .tagging import TAGGED_SEIZURE, TAGGED_TO_ANALYSE, TAGGED_TO_LEAVE_OUT

Prepared = TypeVar("Prepared")


@fill_doc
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
        from the first sample, and ``"night2:600-1200"`` is those of one recording alone.
    exclude : str, (start, stop), a list of them, or None
        The time to leave out, even if it is included.
    margin : float
        The further seconds to leave out before and after each excluded period.
    hypnogram : path, DataFrame, list, mne.Annotations, yasa.Hypnogram, "auto" or None
        Stages to use in place of the recording's own: one for each 30 s, or with onsets. For
        several recordings, give a path in which ``{name}`` stands for each one's file name.
        ``"auto"`` takes the likely NREM of `SleepFinder`, which is a proposal, tested on simulated
        nights only.
    hypnogram_as : str, list of str or None
        How to read a hypnogram that could mean two things. Its times are ``"clock"`` or
        ``"elapsed"``, and begin on the recording's ``"day1"``, ``"day2"`` and so on. Its stages
        are numbered as by ``"yasa"``, ``"rk"`` (Rechtschaffen and Kales) or ``"sleepseeg"``. Its
        durations are ``"lengths"``, or as in Visbrain ``"ends"``.

    See Also
    --------
    HFOEvents.crop : Keep a span of a result.

    Examples
    --------
    Keep stage N3, but not the second from 7 to 8 s, nor half a second on either side of it.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 2}, duration=10, random_state=0)
    >>> stages = [(0, 4, "W"), (4, 6, "N3")]  # onset, duration and stage
    >>> selector = hfo.PeriodSelector("n3", exclude=(7, 8), margin=0.5, hypnogram=stages)
    >>> chosen = selector.transform(patient.recordings[0])
    >>> for note in chosen.annotations:
    ...     if note["description"].startswith("BAD"):
    ...         print(note["description"], note["onset"], note["duration"])
    BAD_not_included 0.0 4.0
    BAD_excluded 6.5 2.0
    """

    def __init__(
        self,
        include: Any = None,
        exclude: Any = None,
        *,
        margin: float = 0.0,
        hypnogram: Any = None,
        hypnogram_as: str | Sequence[str] | None = None,
    ) -> None:
        self.include = include
        self.exclude = exclude
        self.margin = margin
        self.hypnogram = hypnogram
        self.hypnogram_as = hypnogram_as

    def _check_parameters(self) -> None:
        if self.include is not None and not as_periods("include", self.include):
            raise ParameterError("include is empty. Name a period, or give None for all the time.")
        excluded = as_periods("exclude", self.exclude)  # raises for anything that is no period
        if is_auto(self.hypnogram):
            check_proposal_tells(as_periods("include", self.include), excluded)
        check_number("margin", self.margin, at_least=0)
        Reading.of(self.hypnogram_as)  # raises for a word that is no reading

    @obeys_verbose
    def transform(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Choose the time in each recording.

        Parameters
        ----------
        %(X_recordings)s
        %(verbose)s

        Returns
        -------
        Raw, Patient or list
            A recording for each recording, and a patient for each patient, with the time that
            was not chosen marked ``BAD``.
        """
        n_recordings = 0
        for element in as_elements(X):
            n_recordings += len(element.recordings) if isinstance(element, Patient) else 1
        self._check_recordings(n_recordings)
        return super().transform(X)

    def _included(self) -> list[Period]:
        """Return what is included, with seizures and stimulation under their own names."""
        return [episode_named(period) or period for period in as_periods("include", self.include)]

    def _excluded(self, raws: Sequence[mne.io.BaseRaw]) -> list[Period]:
        """Return what is excluded, with the tagged time. Seizures that are asked for stay."""
        tagged = [TAGGED_TO_LEAVE_OUT]
        if SEIZURE not in self._included():
            tagged.append(TAGGED_SEIZURE)
        present = [
            text for text in tagged if any(text in raw.annotations.description for raw in raws)
        ]
        return [*as_periods("exclude", self.exclude), *present]

    def _check_recordings(self, count: int) -> None:
        """Refuse to give one night's stages to several."""
        if count > 1 and self.hypnogram is not None and not differs_by_recording(self.hypnogram):
            raise ParameterError(
                f"One hypnogram cannot score {count} recordings. Give a path such as "
                f"'stages/{NAME_FIELD}.csv', where {NAME_FIELD} is each recording's file name "
                "without its extension."
            )

    def _for_each(self, raws: Sequence[mne.io.BaseRaw]) -> list["PeriodSelector"]:
        """Return each recording's selector. In place of ``auto``, it holds the proposed stages."""
        if not is_auto(self.hypnogram):
            return [self] * len(raws)
        return [clone(self).set_params(hypnogram=item.hypnogram) for item in propose_sleep(raws)]

    def _transform_element(self, element: Any) -> Any:
        if isinstance(element, Patient):
            raws = with_one_layout([open_recording(item) for item in element.recordings])
            return element.with_recordings(self.each_chosen(raws).values())
        raw = super()._transform_element(element)
        if raw.provenance and self.hypnogram is not None:
            # The stages themselves are saved, so that the signal reopens without their source.
            this_step = raw.provenance["steps"][-1]
            this_step["parameters"]["hypnogram"] = _stage_rows(raw)
        return raw

    def each_chosen(self, raws: Sequence[mne.io.BaseRaw]) -> dict[int, mne.io.BaseRaw]:
        """Choose the time in one patient's recordings, with margins that cross their ends.

        Parameters
        ----------
        raws : list of Raw
            The recordings.

        Returns
        -------
        dict
            Those that hold any chosen time, by their places in the list. The others are warned of.
        """
        self._check_parameters()
        self._check_recordings(len(raws))
        selectors = self._for_each(raws)
        names = set(map(recording_name, raws))
        marked = self._with_margins_of_others(raws)

        def chosen(place: int) -> tuple[int, mne.io.BaseRaw]:
            raw = marked[place]
            selector = selectors[place]._without_periods_of(names - {recording_name(raw)})
            return place, selector._transform_element(raw)

        return dict(each_with_selected_time(chosen, range(len(raws))))

    def _without_periods_of(self, others: set[str]) -> "PeriodSelector":
        """Return a selector that does not exclude, or miss, the seconds of other recordings."""
        excluded = as_periods("exclude", self.exclude)
        own = [period for period in excluded if recording_named(period) not in others]
        return self if own == excluded else clone(self).set_params(exclude=own)

    def _with_margins_of_others(self, raws: Sequence[mne.io.BaseRaw]) -> list[mne.io.BaseRaw]:
        """Mark in each recording the excluded time that reaches into it from the others."""
        excluded = self._excluded(raws)
        if len(raws) < 2 or not excluded:
            return list(raws)
        clock = Clock.of({place: (start_of(raw), raw.duration) for place, raw in enumerate(raws)})
        beyond = []
        for place, raw in enumerate(raws):
            with ignoring_warnings(HFOWarning):  # they are given when its own time is chosen
                times = PeriodTimes("", marks_of(raw), raw.duration, recording_name(raw))
                reach = times.reach(excluded, self.margin)
            outside = intervals.subtract(reach, np.array([[0, raw.duration]]))
            beyond.append(outside + clock.offsets[place])
        in_stay = intervals.merge(np.concatenate(beyond))
        if not clock.is_known:
            if len(in_stay):
                warn(
                    "Excluded time reaches past the end of a recording. The recordings have no "
                    "dates, or their times overlap, so it is not left out of the neighbouring one."
                )
            return list(raws)
        marked = []
        for place, raw in enumerate(raws):
            spans = intervals.clip(in_stay - clock.offsets[place], 0, raw.duration)
            marked.append(raw.copy() if len(spans) else raw)
            annotate(marked[-1], spans, BAD_EXCLUDED)
        return marked

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        path = file_of(raw)
        name = path.name if path else "The recording"
        whole = np.array([[0.0, raw.duration]])
        if self.hypnogram is not None:
            self._add_stages(raw)
        times = PeriodTimes(name, marks_of(raw), raw.duration, recording_name(raw))
        wanted = as_periods("include", self.include)
        unwanted = self._excluded([raw])
        if not set(PROPOSED).isdisjoint(times.stages):
            warn(PROPOSAL_CAUTION)
            if set(times.stages) <= set(PROPOSED):
                check_proposal_tells(wanted, unwanted)
        included = times.included(wanted) if wanted else whole
        if TAGGED_TO_ANALYSE in raw.annotations.description:
            included = intervals.intersect(included, times.included([TAGGED_TO_ANALYSE]))
        excluded = times.excluded(unwanted, self.margin)
        has_neighbours_margin = BAD_EXCLUDED in raw.annotations.description
        if self.margin and self.exclude is None and not (unwanted or has_neighbours_margin):
            warn("margin widens the excluded periods, and there are none. Give exclude too.")
        annotate(raw, intervals.subtract(whole, included), BAD_NOT_INCLUDED)
        annotate(raw, intervals.intersect(included, excluded), BAD_EXCLUDED)
        if not len(usable_samples(raw).common):
            raise NothingSelectedError(
                f"{name} has no time left to analyse: all that is included is excluded or marked "
                "BAD. Include more, or exclude less."
            )
        return raw

    def _hypnogram_for(self, raw: mne.io.BaseRaw) -> Any:
        """Return a recording's proposal, or the hypnogram with its name filled into the path."""
        if is_auto(self.hypnogram):
            return propose_sleep([raw])[0].hypnogram
        if not isinstance(self.hypnogram, str | os.PathLike):
            return self.hypnogram
        path = file_of(raw)
        return path_for(self.hypnogram, None if path is None else Path(path.name))

    def _add_stages(self, raw: mne.io.BaseRaw) -> None:
        """Annotate the hypnogram's stages, in place of those of any earlier hypnogram."""
        marks = read_hypnogram(self._hypnogram_for(raw), raw, self.hypnogram_as)
        is_earlier = [text.startswith(HYPNOGRAM) for text in raw.annotations.description]
        raw.annotations.delete(np.flatnonzero(is_earlier))
        for stage in STAGE_LABELS:
            spans = [(onset, onset + duration) for onset, duration, text in marks if text == stage]
            merged = intervals.merge(np.array(spans, float))
            annotate(raw, intervals.clip(merged, 0, raw.duration), HYPNOGRAM + stage)


def each_with_selected_time(
    prepare: Callable[[Any], Prepared], recordings: Sequence[Any]
) -> list[Prepared]:
    """Prepare a patient's recordings. Those with no chosen time are left out, unless all are."""
    prepared = []
    reasons = []
    for recording in recordings:
        try:
            prepared.append(prepare(recording))
        except NothingSelectedError as error:
            reasons.append(error)
    if reasons and not prepared:
        raise reasons[0]
    for reason in reasons:
        warn(f"A recording is left out. {reason}")
    return prepared


def _stage_rows(raw: mne.io.BaseRaw) -> list[list[Any]]:
    """Return the onset, duration and name of each span of one stage, in the order of time."""
    rows = []
    for stage, spans in stages_among(marks_of(raw), raw.duration).items():
        rows += [[start, stop - start, stage] for start, stop in spans.tolist()]
    return sorted(rows)


def is_auto(hypnogram: Any) -> bool:
    """Say whether the stages are still to be proposed."""
    return isinstance(hypnogram, str) and hypnogram == "auto"


def differs_by_recording(hypnogram: Any) -> bool:
    """Say whether a hypnogram is proposed, or is a path that takes each recording's name."""
    if is_auto(hypnogram):
        return True
    return isinstance(hypnogram, str | os.PathLike) and NAME_FIELD in os.fspath(hypnogram)
