"""From a patient's files to events, as ``hfo detect`` does it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import mne
from sklearn.preprocessing import FunctionTransformer

from .. import classifiers
from ..core.checks import check_option
from ..core.choices import BAD_CHANNELS, BAD_PERIODS, CONTACTS_MONTAGE, MONTAGES
from ..core.context import in_context
from ..core.docs import fill_doc
from ..core.errors import HFOError, ParameterError, listing, warn
from ..core.events import HFOEvents
from ..core.events.coverage import Coverage
from ..core.events.stay import with_left_out
from ..core.feedback.notes import noting_warnings as noting_warnings  # its released home
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.patient import Patient
from ..detectors.base import Detector, plan_search
from ..detectors.catalogue import make_detector
from ..io.clinical_tables.electrode_tables import Coordinates
from ..io.clinical_tables.layout_tables import as_corrections, corrections_for, layout_patients
from ..io.clinical_tables.patient_ids import is_pattern, matching_ids
from ..io.signals.periods import periods_of, start_of
from ..io.signals.raw_layouts import layout_of, with_one_layout
from ..io.signals.recordings import open_recording, open_recordings, read_raw, recording_name
from ..io.signals.selection import non_brain_channels
from ..preprocessing.average import AverageReference
from ..preprocessing.bad_channels import TESTS, BadChannelFinder
from ..preprocessing.bad_periods import BadPeriodFinder
from ..preprocessing.base import RawTransformer
from ..preprocessing.bipolar import BipolarMontage
from ..preprocessing.laplacian import LaplacianReference
from ..preprocessing.line_noise import LineNoiseFilter
from ..preprocessing.periods import PeriodSelector
from .parts import search_in_parts
from .tags import Tags, read_tags

#: The tests that a broken channel fails. A channel that is only noisy is suspect, but not broken.
_BROKEN_TESTS = tuple(test for test in TESTS if test != "noisy")


@fill_doc
@dataclass(frozen=True)
class Analysis:
    """How to read, re-reference and search recordings.

    These are the steps of ``hfo detect``, from a patient's files to their events.

    Parameters
    ----------
    detector : detector
        What finds the events. By default, a `TimeFrequencyDetector`.
    montage : {"auto", "bipolar", "average", "shaft", "laplacian", "contacts", "none"}
        How to re-reference.
        ``auto`` is bipolar where at least half of the brain channels can be paired, else none.
        ``shaft`` subtracts each shaft's mean, and ``contacts`` the mean of `reference`.
    grids : dict or None
        The contacts in a row of each grid, as in `BipolarMontage`.
    reading : dict
        Options for `read_raw`. A ``layout`` may differ by patient, and a ``password`` is never
        saved.
    bad_channels : {"broken", "suspect", "none"}
        What to leave out of `BadChannelFinder`'s findings: all but the noisy ones, which only get
        a warning; all; or none.
    line_noise : bool
        Whether to apply `LineNoiseFilter`.
    coordinates : Coordinates or None
        The contacts' places, if they do not lie beside the recording.
    models : list
        Fitted classifiers to apply to the events, in order, or the files that they were saved in.
    periods : PeriodSelector or None
        The time to analyse, if not all.
    reference : list of str or None
        The contacts to refer to. With them, ``auto`` means ``contacts``.
    bad_periods : {"auto", "none"}
        Whether `BadPeriodFinder` leaves out the times at which a contact is faulty.
    tags : path or None
        The ``tags.json`` in which the signal browser saved bad channels, seizures and the time to
        analyse. It is read at once. A recording obeys only the tags that were made on it.

    See Also
    --------
    describe_recording : See what an analysis would do with a recording.
    run_bids : Apply an analysis to a whole data set.
    write_results : Write the events and their report.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> analysis = hfo.workflows.Analysis(hfo.STEDetector(), montage="bipolar")
    >>> analysis.run(patient, verbose=False).channels
    ['HL1-HL2', 'HL2-HL3', 'HL3-HL4']
    """

    detector: Detector = field(default_factory=make_detector)
    montage: str = "auto"
    grids: Mapping[str, int] | None = None
    reading: Mapping[str, Any] = field(default_factory=dict, repr=False)  # it may hold a password
    bad_channels: str = "broken"
    line_noise: bool = False
    coordinates: Coordinates | None = None
    models: Sequence[Any] = ()
    periods: PeriodSelector | None = None
    reference: Sequence[str] | None = None
    bad_periods: str = "auto"
    tags: Tags | None = None

    def __post_init__(self) -> None:
        if self.tags is not None and not isinstance(self.tags, Tags):
            object.__setattr__(self, "tags", read_tags(self.tags))
        if self.montage == CONTACTS_MONTAGE and not self.reference:
            raise ParameterError(
                "The montage 'contacts' needs the contacts to refer to, as in --reference A7-8."
            )
        if self.reference and self.montage not in ("auto", CONTACTS_MONTAGE):
            raise ParameterError(
                f"--reference does not go with the montage {self.montage!r}. Give only one of them."
            )

    def check_parameters(self) -> None:
        """Check the settings, and read the files that serve every recording, to fail early.

        Raises
        ------
        HFOError
            If a setting, the layout table or a model cannot be used.
        """
        check_option("montage", self.montage, (*MONTAGES, CONTACTS_MONTAGE))
        check_option("bad_channels", self.bad_channels, BAD_CHANNELS)
        check_option("bad_periods", self.bad_periods, BAD_PERIODS)
        self.detector.check_parameters()
        if self.periods is not None:
            self.periods.check_parameters()
        self.layout_patients()
        for model in self.models:
            _fitted(model)

    def layout_patients(self) -> list[str]:
        """Return the patients who have rows of their own in the layout table.

        Returns
        -------
        list of str
            Their ids, as the table spells them.
        """
        layout = self.reading.get("layout")
        return [] if is_pattern(layout) else layout_patients(as_corrections(layout))

    def open(self, recording: Any, patient: str | None = None) -> mne.io.BaseRaw:
        """Open a recording with the options for reading, and choose its time.

        Parameters
        ----------
        recording : Raw, path or BIDSPath
            The recording. The options for reading apply only to a path.
        patient : str or None
            Whose it is, for a layout that differs by patient. By default its BIDS name says.

        Returns
        -------
        Raw
            The recording, with the time that was not chosen marked ``BAD``.
        """
        raw = self.read(recording, patient)
        selector = self._selector()
        return raw if selector is None else selector.transform(raw)

    def _selector(self) -> PeriodSelector | None:
        """Return what chooses the time. Tagged time needs one, even if no period is named."""
        needs_one = self.periods is None and self.tags is not None
        return PeriodSelector() if needs_one else self.periods

    def read(self, recording: Any, patient: str | None = None) -> mne.io.BaseRaw:
        """Open a recording with the options for reading, its tags, and all of its time.

        Parameters
        ----------
        recording : Raw, path or BIDSPath
            The recording. The options for reading apply only to a path.
        patient : str or None
            Whose it is, as for ``open``.

        Returns
        -------
        Raw
            The recording.
        """
        is_path = isinstance(recording, str | os.PathLike)
        raw = self._read_file(recording, patient) if is_path else open_recording(recording)
        if self.coordinates is not None:
            raw = raw if is_path else raw.copy()
            self.coordinates.place(raw.info, layout_of(raw))
        return raw if self.tags is None else self.tags.of(raw).apply(raw)

    def _read_file(self, path: Any, patient: str | None) -> mne.io.BaseRaw:
        options = dict(self.reading)
        if patient is not None and "layout" in options:
            options["layout"] = corrections_for(options["layout"], Path(path), patient)
        return read_raw(path, **options)

    def montage_for(self, raw: mne.io.BaseRaw) -> str:
        """Return the montage to use on a recording, which settles ``auto``.

        Parameters
        ----------
        raw : Raw
            The recording.

        Returns
        -------
        str
            One of the values of ``montage``, other than ``auto``.
        """
        check_option("montage", self.montage, (*MONTAGES, CONTACTS_MONTAGE))
        if self.reference:
            return CONTACTS_MONTAGE
        if self.montage != "auto":
            return self.montage
        bipolar = BipolarMontage(grids=self.grids)
        bipolar.check_parameters()
        planned, _ = bipolar.plan(raw)
        can_be_paired = {
            label for labels in planned.values() if len(labels) == 2 for label in labels
        }
        n_recorded_as_pairs = sum(len(labels) == 1 for labels in planned.values())
        half = (len(raw.ch_names) - len(non_brain_channels(raw))) / 2
        if can_be_paired and len(can_be_paired) + n_recorded_as_pairs >= half:
            return "bipolar"
        if n_recorded_as_pairs < half:
            warn(
                "Few channels can be paired from their names, so they are analysed as they are. "
                "Choose with --montage."
            )
        return "none"

    def prepare(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Return the signal that the detector is to search.

        Parameters
        ----------
        raw : Raw
            The recording, as ``open`` gives it.

        Returns
        -------
        Raw
            The recording screened, with its bad channels marked, in its montage, and without line
            noise if that was asked for. Its samples are computed when they are read.
        """
        check_option("bad_channels", self.bad_channels, BAD_CHANNELS)
        check_option("bad_periods", self.bad_periods, BAD_PERIODS)
        montage = self.montage_for(raw)
        # This comes first, so that a fault of part of the time does not cost a whole contact.
        prepared = BadPeriodFinder().transform(raw) if self.bad_periods == "auto" else raw
        steps = [*self._bad_channel_steps(prepared), *self._montage_steps(montage)]
        if self.line_noise:
            steps.append(LineNoiseFilter())
        for step in steps:
            prepared = step.transform(prepared)
        if montage in ("bipolar", "laplacian"):  # `AverageReference` names its own losses
            _warn_of_dropped(raw, prepared, montage)
        return prepared

    def _bad_channel_steps(self, raw: mne.io.BaseRaw) -> list[RawTransformer]:
        """Return the step that marks bad channels, if any is suspect, and name them."""
        if self.bad_channels == "none":
            return []
        suspects = BadChannelFinder().find(raw)
        if not suspects:
            return []
        tests = TESTS if self.bad_channels == "suspect" else _BROKEN_TESTS
        left_out: list[str] = []
        kept: list[str] = []
        for name, reason in suspects.items():
            group = left_out if reason.startswith(tests) else kept
            group.append(f"{name} ({reason})")
        recording = recording_name(raw)
        if left_out:
            warn(f"{recording}: Left out: {listing(left_out)}.")
        if kept:
            warn(f"{recording}: Analysed all the same (see --bad-channels): {listing(kept)}.")
        return [BadChannelFinder(tests)]

    def in_montage(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Return a recording in the montage alone, which reads none of its samples.

        Parameters
        ----------
        raw : Raw
            The recording, as ``open`` gives it.

        Returns
        -------
        Raw
            The recording re-referenced, without the search for faults that ``prepare`` makes.
        """
        for step in self._montage_steps(self.montage_for(raw)):
            raw = step.transform(raw)
        return raw

    def _montage_steps(self, montage: str) -> list[RawTransformer]:
        steps: dict[str, list[RawTransformer]] = {
            "bipolar": [BipolarMontage(grids=self.grids)],
            "average": [AverageReference()],
            "shaft": [AverageReference(by="shaft")],
            "laplacian": [LaplacianReference(grids=self.grids)],
            CONTACTS_MONTAGE: [AverageReference(contacts=self.reference)],
            "none": [],
        }
        return steps[montage]

    @obeys_verbose
    def run(
        self, patient: Patient, *, keep: Path | None = None, verbose: Verbose = None
    ) -> HFOEvents:
        """Detect in all of a patient's recordings. Each is opened before the first is searched.

        Parameters
        ----------
        patient : Patient
            The recordings and labels.
        keep : Path or None
            A folder in which the search keeps its parts, of about 5 min each. A later run takes
            over those whose files and settings are unchanged, and removes the rest. Nothing is
            kept unless the recordings are given as paths.
        %(verbose)s

        Returns
        -------
        HFOEvents
            The events of all the recordings, after the models.
        """
        self.detector.check_parameters()
        named = self.layout_patients()
        if patient.id and named and not matching_ids(patient.id, named):
            warn(f"The layout table has no row for {patient.id}. It names {listing(named)}.")
        read = partial(self.read, patient=patient.id)
        raws = with_one_layout(list(map(read, patient.recordings)))
        if self.tags is not None:
            self.tags.warn_of_misfits(raws)
        selector = self._selector()
        chosen = dict(enumerate(raws)) if selector is None else selector.each_chosen(raws)
        prepared = patient.with_recordings(list(map(self.prepare, chosen.values())))
        # A recording that is given open may differ from its file, by which the parts are known.
        are_files = all(isinstance(item, str | os.PathLike) for item in patient.recordings)
        if keep is None or not are_files:
            events = self.detector.predict(prepared)
        else:
            events = search_in_parts(plan_search(self.detector, prepared), Path(keep), read)
        left_out = [raw for place, raw in enumerate(raws) if place not in chosen]
        return self.finish(with_left_out(events, _unsearched(left_out)), patient)

    def finish(self, events: HFOEvents, patient: Patient) -> HFOEvents:
        """Check that something was analysed, and apply the models.

        Parameters
        ----------
        events : HFOEvents
            What the detector found.
        patient : Patient
            Whose events they are.

        Returns
        -------
        HFOEvents
            The events with their patient, as the last model gives them.
        """
        if not events.seconds.any():
            why = listing(events.skipped["reason"].unique())
            raise HFOError(f"Nothing could be analysed: every channel is unusable ({why}).")
        events = events.with_patient(patient)
        for model in self.models:
            events = _fitted(model).transform(events)
        return events


def _unsearched(raws: Sequence[mne.io.BaseRaw]) -> dict[str, Coverage]:
    """Return what is known of recordings that were not searched: their times and their periods."""
    named = open_recordings(Patient(raws)) if raws else {}
    return {
        name: Coverage(float(raw.duration), {}, {}, periods=periods_of(raw), start=start_of(raw))
        for name, raw in named.items()
    }


def _fitted(model: Any) -> Any:
    """Return a model that transforms events, loading it if it is given as a file."""
    if not isinstance(model, str | os.PathLike):
        return model
    loaded = classifiers.load_model(model)
    if hasattr(loaded, "detector_"):
        # A saved search is run as the detector. Here it only checks the context it learned in.
        return FunctionTransformer(in_context, kw_args={"learned": loaded.context_})
    return loaded


def _warn_of_dropped(raw: mne.io.BaseRaw, prepared: mne.io.BaseRaw, montage: str) -> None:
    """Name every brain channel that has no part in a montage."""
    others = non_brain_channels(raw)
    dropped = [
        f"{name} ({reason})"
        for name, reason in prepared.left_out.items()
        if name in raw.ch_names and name not in others
    ]
    if dropped:
        warn(
            f"The {montage} montage leaves out {', '.join(dropped)}. "
            "To analyse every channel as it was recorded, give --montage none."
        )
