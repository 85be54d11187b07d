"""The base classes of all detectors, and the search by which they run."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, ClassVar

import mne
import pandas as pd

from ..core.channels.labels import check_labels
from ..core.checks import check_number
from ..core.docs import fill_doc
from ..core.errors import HFOError, ParameterError, listing, warn
from ..core.estimators import StatelessEstimator, as_elements, describe, each_element, is_collection
from ..core.events import HFOEvents
from ..core.events.coverage import Coverage
from ..core.events.kinds import HFO, SPIKE
from ..core.feedback.progress import progress
from ..core.feedback.verbosity import Verbose, logger, obeys_verbose
from ..core.intervals import Intervals
from ..core.patient import Patient
from ..io.signals.periods import warn_of_episodes
from ..io.signals.raw_layouts import warn_of_doubts
from ..io.signals.recordings import open_recordings
from ..io.signals.selection import all_labels
from ..metrics.scores import f1_score
from .engine.bands import Bands
from .engine.coverage import coverage_of, warn_of_losses
from .engine.detections import Detections
from .engine.epoch import Epoch
from .engine.scan import Scan, ScanResult
from .engine.tables import event_rows


@fill_doc
class Detector(StatelessEstimator, ABC):
    """The interface of all detectors: recordings in, `HFOEvents` out.

    A detector takes channels as they are, leaves its input unchanged, and computes its thresholds
    from each recording, so ``fit`` learns nothing. It reads in blocks, and skips gaps, ``BAD``
    spans and samples that are flat, clipped or NaN. Its results do not depend on ``buffer_mb``,
    ``n_jobs``, preloading or the order of channels. ``picks`` takes a mask, or what MNE's does:
    names, types, ``"data"``, ``"all"``, indices or a slice.

    See Also
    --------
    BaseDetector : The class to derive a new method of detection from.
    make_detector : Build a detector from its short name.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> detector = hfo.TimeFrequencyDetector()
    >>> isinstance(detector, hfo.detectors.Detector)
    True
    >>> detector.predict(patient).channels
    ['HL1', 'HL2', 'HL3', 'HL4']
    """

    threshold: Any
    picks: Any
    n_jobs: int | None
    buffer_mb: float

    @abstractmethod
    def _members(self) -> Sequence["BaseDetector"]:
        """Return the methods that share one pass through the signal."""

    def _combine(self, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
        """Make one table from those of the members."""
        return tables[0]

    def _looks_for_spikes(self) -> bool:
        return any(member._finds_spikes for member in self._members())

    def _with_channel_scores(self, events: HFOEvents) -> HFOEvents:
        """Add to a patient's events what the detector makes of each channel, if anything."""
        return events

    def description(self) -> dict[str, Any]:
        """Return what is saved of the detector with its events.

        Returns
        -------
        dict
            Its ``name``, the ``parameters`` that can change an event, and its ``revision`` if that
            is not the first.
        """
        return describe(self)

    def check_parameters(self) -> None:
        """Check the parameters, without reading a recording.

        ``fit`` and ``predict`` do the same. Call this to fail before a long job starts.

        Raises
        ------
        ParameterError
            If a parameter cannot be used.
        """
        self._check_parameters()

    def _check_parameters(self) -> None:
        check_number("buffer_mb", self.buffer_mb, above=0)
        if self.n_jobs is not None and (not isinstance(self.n_jobs, Integral) or self.n_jobs == 0):
            raise ParameterError(
                f"n_jobs must be a number of threads, or -1 for all cores; got {self.n_jobs!r}."
            )
        for member in self._members():
            check_number("epoch", member.epoch, at_least=1)

    @obeys_verbose
    def predict(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Detect events.

        Parameters
        ----------
        %(X_recordings)s
        %(verbose)s

        Returns
        -------
        HFOEvents or list of HFOEvents
            The events. A list of recordings or patients gives a list.
        """
        self._check_parameters()
        return each_element(lambda element: plan_search(self, element).run(), X)

    @obeys_verbose
    def transform(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Detect events as ``predict`` does, for the middle of a pipeline.

        Parameters
        ----------
        %(X_recordings)s
        %(verbose)s

        Returns
        -------
        HFOEvents or list of HFOEvents
            The events. A list of recordings or patients gives a list.
        """
        return self.predict(X)

    @obeys_verbose
    def fit_predict(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Any:
        """Detect events as ``predict`` does, since there is nothing to fit.

        Parameters
        ----------
        %(X_recordings)s
        %(y_ignored)s
        %(verbose)s

        Returns
        -------
        HFOEvents or list of HFOEvents
            The events. A list of recordings or patients gives a list.
        """
        return self.fit(X, y).predict(X)

    @obeys_verbose
    def fit_transform(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Any:
        """Detect events as ``predict`` does, since there is nothing to fit.

        Parameters
        ----------
        %(X_recordings)s
        %(y_ignored)s
        %(verbose)s

        Returns
        -------
        HFOEvents or list of HFOEvents
            The events. A list of recordings or patients gives a list.
        """
        return self.fit(X, y).predict(X)

    @obeys_verbose
    def score(self, X: Any, y: Any, *, verbose: Verbose = None) -> float:
        """Return the F1 of the detections against marks, pooled over the elements of `X`.

        Parameters
        ----------
        %(X_recordings)s
        y : HFOEvents or mne.Annotations, or a list with one for each element of `X`
            The marks.
        %(verbose)s

        Returns
        -------
        float
            The F1 score, from 0 to 1. It is NaN if the marks share no time with the recordings.
        """
        marks = y if is_collection(y) else [y]
        return f1_score(marks, self.predict(as_elements(X)))


class BaseDetector(Detector):
    """One method of detection, with no reading, chunking or threading in it.

    A subclass stores ``threshold``, ``epoch``, ``picks``, ``n_jobs`` and ``buffer_mb``, and writes
    two methods. ``_bands`` returns the edges of the band of each kind of event that it finds.
    ``_detect_epoch`` finds the events in one epoch of one channel, an epoch being the ``epoch``
    seconds that share their thresholds.

    See Also
    --------
    Detector : What every detector offers its users.
    HilbertDetector : The shortest of the published detectors.

    Examples
    --------
    This detector reports where the ripple band's envelope is over three times its median.

    >>> import mne_hfo_plugin as hfo
    >>> import numpy as np
    >>> from mne_hfo_plugin.detectors.engine.detections import detections
    >>> from mne_hfo_plugin.dsp.responses import ButterworthBandPass
    >>> from mne_hfo_plugin.dsp.spans import runs_above
    >>> class MedianDetector(hfo.detectors.BaseDetector):
    ...     def __init__(self, threshold=3.0, epoch=60.0, picks=None, n_jobs=None, buffer_mb=256):
    ...         self.threshold = threshold
    ...         self.epoch = epoch
    ...         self.picks = picks
    ...         self.n_jobs = n_jobs
    ...         self.buffer_mb = buffer_mb
    ...
    ...     def _bands(self):
    ...         return {"ripple": (80.0, 250.0)}
    ...
    ...     def _detect_epoch(self, epoch):
    ...         low, high = epoch.bands["ripple"]
    ...         envelope = epoch.envelope(ButterworthBandPass(epoch.sfreq, low, high))
    ...         level = self.threshold * np.median(epoch.reference.take(envelope))
    ...         spans = runs_above(envelope, level, epoch.analysed).longer_than(0.02)
    ...         return detections(
    ...             spans, kind="ripple", peak_frequency=np.nan, amplitude=spans.peak(envelope)
    ...         )
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> events = MedianDetector().predict(patient)
    >>> events.to_data_frame()["channel"].value_counts().idxmax()
    'HL2'
    """

    epoch: float

    #: Columns in which overlapping detections of one channel may differ and still be two events.
    _distinct: ClassVar[tuple[str, ...]] = ()

    #: Whether a ripple with a fast ripple becomes an FRandR.
    _joins: ClassVar[bool] = True

    #: Whether every spike is reported as a row of kind ``spike``, and HFOs have ``with_spike``.
    _finds_spikes: ClassVar[bool] = False

    #: Raised when the same parameters come to give other events. It is saved with the events, so
    #: that earlier results are redone and models that learned from them are warned of.
    _revision: ClassVar[int] = 1

    def _fitted_to(self, name: str, raw: mne.io.BaseRaw, runner: Detector) -> "BaseDetector":
        """Return the method to run on a recording, which is usually this one as it is.

        A method that needs a first pass over all channels makes it here, with the channels and
        threads of `runner`, and returns a copy of itself that holds the outcome.
        """
        return self

    @abstractmethod
    def _bands(self) -> Bands:
        """Return the edges of each kind's band, for a recording that carries them all."""

    @abstractmethod
    def _detect_epoch(self, epoch: Epoch) -> Detections:
        """Find the events in one epoch of one channel."""

    @property
    def _margin(self) -> float:
        """The seconds of signal that the filters need on each side of an epoch."""
        return 1.0

    def _review(self, rows: pd.DataFrame, coverage: Coverage) -> pd.DataFrame:
        """Revise a recording's rows by what is known only across its channels.

        The rows include the spikes. One that is given a ``reason`` is no longer a spike.
        """
        return rows

    def _warn_of(self, name: str, rows: pd.DataFrame) -> None:
        """Warn of what the reviewed rows of the recording `name` show about its signal."""

    def _members(self) -> Sequence["BaseDetector"]:
        return [self]


class Search:
    """A detector's planned search of one patient's recordings. Every detection goes through one.

    `run` does it all at once. To do it in parts, in another run or on another machine, run the
    windows of the `scans` in any groups, join each scan's results, and give those to `events`.

    Attributes
    ----------
    detector : Detector
        What searches.
    scans : dict
        Each recording's `Scan`, by its name.
    """

    def __init__(
        self, detector: Detector, raws: Mapping[str, mne.io.BaseRaw], element: Any
    ) -> None:
        self.detector = detector
        self._raws: Mapping[Any, mne.io.BaseRaw] = raws
        self._patient = element if isinstance(element, Patient) else None
        # All are planned first, so that one that cannot be analysed fails before the long work.
        self.scans = {name: self._plan(name, raw) for name, raw in raws.items()}

    def _plan(self, name: str, raw: mne.io.BaseRaw) -> Scan:
        """Plan the pass through one recording, and warn of what it cannot give."""
        detector = self.detector
        warn_of_doubts(raw)
        try:
            members = [member._fitted_to(name, raw, detector) for member in detector._members()]
            scan = Scan(members, raw, detector.picks)
        except HFOError as error:
            raise type(error)(f"{name}: {error}") from None
        warn_of_episodes(name, raw)
        shortfalls = [scan.bandwidth.shortfall(member._bands()) for member in members]
        for shortfall in dict.fromkeys(shortfalls):  # each once, though several members have it
            if shortfall:
                warn(f"{name}: {shortfall}")
        if detector._looks_for_spikes() and not scan.bandwidth.carries_spikes:
            warn(
                f"{name}: The recording's high-pass filter at {scan.bandwidth.highpass:g} Hz "
                "removes the frequencies of spikes, so they are not counted."
            )
        return scan

    def run(self) -> HFOEvents:
        """Search every recording here and now, and return the events."""
        return self.events(self.results())

    def results(self) -> Iterable[ScanResult]:
        """Run the scans, each when its result is asked for."""
        return (run_scan(self.detector, name, scan) for name, scan in self.scans.items())

    def events(self, results: Iterable[ScanResult]) -> HFOEvents:
        """Return the events, given what all the windows of each scan gave, in the scans' order."""
        tables = {}
        coverage = {}
        for name, result in zip(self.scans, results, strict=True):
            by_member, coverage[name] = self._tabulate(name, result)
            tables[name] = self.detector._combine(by_member)
        events = self.detector._with_channel_scores(self._as_events(tables, coverage))
        logger.debug("Searched %s: %s", listing(self.scans), events)
        return events

    def events_by_member(self, results: Iterable[ScanResult]) -> list[HFOEvents]:
        """Do as `events` does, but keep the events of the detector's members apart."""
        tables = {}
        coverage = {}
        for name, result in zip(self.scans, results, strict=True):
            tables[name], coverage[name] = self._tabulate(name, result)
        return [
            self._as_events(dict(zip(tables, own, strict=True)), coverage)
            for own in zip(*tables.values(), strict=True)
        ]

    def _tabulate(self, name: str, result: ScanResult) -> tuple[list[pd.DataFrame], Coverage]:
        """Return each member's rows in one recording, and what was analysed."""
        scan = self.scans[name]
        analysed, coverage = analysed_time(self.detector, name, scan, result)
        tables = []
        for member, found in zip(self.detector._members(), result.found, strict=True):
            rows = event_rows(found, analysed, scan.sfreq, member._distinct)
            tables.append(member._review(rows, coverage))
            member._warn_of(name, tables[-1])
        return tables, coverage

    def _as_events(
        self, tables: Mapping[str, pd.DataFrame], coverage: Mapping[Any, Coverage]
    ) -> HFOEvents:
        """Sort all recordings' rows into events, spikes and rejected candidates."""
        named = [
            table.assign(recording=pd.Series(name, table.index, "str"))
            for name, table in tables.items()
        ]
        with_rows = [table for table in named if len(table)]  # an empty one could change dtypes
        rows = pd.concat(with_rows or named, ignore_index=True)

        # A spike that `_review` has given a reason is a rejected candidate like any other.
        rows.loc[rows["reason"].notna() & (rows["kind"] == SPIKE), "kind"] = HFO
        if self.detector._looks_for_spikes():
            high_passed = [name for name in tables if not coverage[name].finds_spikes]
            rows = _without_spikes(rows, high_passed)
        is_rejected = rows["reason"].notna()
        is_spike = rows["kind"] == SPIKE
        return HFOEvents(
            rows[~is_rejected & ~is_spike].drop(columns="reason"),
            coverage,
            rejected=rows[is_rejected] if is_rejected.any() else None,
            spikes=rows[is_spike],
            detector=self.detector.description(),
            patient=self._patient,
            signals=self._raws,
        )


def plan_search(detector: Detector, element: Any) -> Search:
    """Open a recording or a patient's recordings, check any labels, and plan their search."""
    raws = open_recordings(element)
    if isinstance(element, Patient):
        check_labels(element, all_labels(raws.values()))
    return Search(detector, raws, element)


def run_scan(detector: Detector, label: str, scan: Scan) -> ScanResult:
    """Run a whole scan with a detector's threads and buffer, and show its progress as `label`."""
    with progress(label, len(scan.windows)) as advance:
        return scan.run(
            scan.windows, n_jobs=detector.n_jobs, buffer_mb=detector.buffer_mb, advance=advance
        )


def analysed_time(
    detector: Detector, name: str, scan: Scan, result: ScanResult
) -> tuple[dict[str, Intervals], Coverage]:
    """Return each channel's analysed samples and the record of them. Warn of the others."""
    analysed, skipped = scan.analysed(result)
    coverage = coverage_of(
        scan,
        result,
        analysed,
        skipped,
        joined=any(member._joins for member in detector._members()),
        finds_spikes=detector._looks_for_spikes(),
    )
    warn_of_losses(name, coverage)
    return analysed, coverage


def _without_spikes(rows: pd.DataFrame, recordings: Sequence[str]) -> pd.DataFrame:
    """Drop the spikes of some recordings, and make their events' ``with_spike`` unknown."""
    unknown = rows["recording"].isin(recordings)
    if unknown.any() and "with_spike" in rows:
        rows = rows.assign(with_spike=rows["with_spike"].astype("boolean").mask(unknown))
    return rows[~(unknown & (rows["kind"] == SPIKE))]
