"""The base class of all detectors."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, ClassVar

import joblib
import mne
import pandas as pd

from ..core.channels.labels import check_labels
from ..core.checks import check_number
from ..core.errors import HFOError, ParameterError, listing, warn
from ..core.estimators import StatelessEstimator, as_samples, describe, each_sample, is_collection
from ..core.events import HFOEvents
from ..core.events.coverage import Coverage
from ..core.events.kinds import HFO, SPIKE
from ..core.events.table import RecordingName
from ..core.feedback.progress import progress
from ..core.feedback.verbosity import Verbose, logger, obeys_verbose
from ..core.intervals import Intervals
from ..core.patient import Patient
from ..io.signals.periods import periods_of, warn_of_episodes
from ..io.signals.raw_layouts import layout_of, warn_of_doubts
from ..io.signals.samples import open_recordings
from ..io.signals.selection import all_labels
from ..io.signals.signal_link import link_to
from ..metrics.scores import f1_score
from .engine.bands import Bands
from .engine.detections import Detections
from .engine.epoch import Epoch
from .engine.planning import Window
from .engine.scan import Findings, Scan, thread_map
from .engine.tables import event_rows


class Detector(StatelessEstimator, ABC):
    """A detector: recordings in, `HFOEvents` out.

    It takes channels as they are, leaves its input unchanged, and computes its thresholds from
    each recording, so `fit` learns nothing. It reads in blocks and skips gaps, ``BAD`` spans and
    samples that are flat, clipped or NaN. Results do not depend on `buffer_mb`, `n_jobs`,
    preloading or the order of channels. `picks` takes what MNE's does: names, types, ``"data"``,
    ``"all"``, indices or a slice; and also a mask.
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

    def _description(self) -> dict[str, Any]:
        """Return the name and parameters that are saved with the events."""
        return describe(self)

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
        X : Raw, path, BIDSPath or Patient, or a list of them
            The samples.
        verbose : bool, str, int or None
            How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.

        Returns
        -------
        HFOEvents, or a list with one for each sample
        """
        self._check_parameters()
        return each_sample(self._predict_sample, X)

    @obeys_verbose
    def transform(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Detect events as `predict` does, for the middle of a pipeline."""
        return self.predict(X)

    @obeys_verbose
    def fit_predict(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Any:
        """Detect events as `predict` does."""
        return self.fit(X, y).predict(X)

    @obeys_verbose
    def fit_transform(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Any:
        """Detect events as `predict` does."""
        return self.fit(X, y).predict(X)

    @obeys_verbose
    def score(self, X: Any, y: Any, *, verbose: Verbose = None) -> float:
        """Return the F1 of the detections against marks, pooled over the samples.

        Parameters
        ----------
        X : Raw, path, BIDSPath or Patient, or a list of them
            The samples.
        y : HFOEvents or mne.Annotations, or a list with one for each sample
            The marks.
        verbose : bool, str, int or None
            How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.
        """
        return f1_score(y if is_collection(y) else [y], self.predict(as_samples(X)))

    def _predict_sample(self, sample: Any) -> HFOEvents:
        raws = open_recordings(sample)
        if isinstance(sample, Patient):
            check_labels(sample, all_labels(raws.values()))
        results = self._search(raws)
        combined = {name: (self._combine(rows), kept) for name, (rows, kept) in results.items()}
        events = self._events(combined, raws, sample)
        logger.debug("Searched %s: %s", listing(raws), events)
        return events

    def _search(
        self, raws: Mapping[str, mne.io.BaseRaw]
    ) -> dict[str, tuple[list[pd.DataFrame], Coverage]]:
        scans = {name: self._plan(name, raw) for name, raw in raws.items()}  # fail before any work
        return {name: self._tabulate(name, *self._run(name, scans.pop(name))) for name in raws}

    def _plan(self, name: str, raw: mne.io.BaseRaw) -> Scan:
        warn_of_doubts(raw)
        try:
            members = [member._fitted_to(name, raw, self) for member in self._members()]
            scan = Scan(members, raw, self.picks)
        except HFOError as error:
            raise type(error)(f"{name}: {error}") from None
        warn_of_episodes(name, raw)
        shortfalls = (scan.bandwidth.shortfall(member._bands()) for member in members)
        for shortfall in dict.fromkeys(filter(None, shortfalls)):
            warn(f"{name}: {shortfall}")
        if self._looks_for_spikes() and not scan.bandwidth.carries_spikes:
            warn(
                f"{name}: The recording's high-pass filter at {scan.bandwidth.highpass:g} Hz "
                "removes the frequencies of spikes, so they are not counted."
            )
        return scan

    def _run(self, name: str, scan: Scan) -> tuple[Scan, Findings]:
        return scan, self._process(name, scan, scan.windows)

    def _process(self, name: str, scan: Scan, windows: Sequence[Window]) -> Findings:
        n_threads = min(joblib.effective_n_jobs(self.n_jobs or 1), len(scan.channels))
        with thread_map(n_threads) as run, progress(name, len(windows)) as advance:
            parts = [
                scan.process(
                    window, buffer_mb=self.buffer_mb, n_threads=n_threads, run=run, advance=advance
                )
                for window in windows
            ]
        scan.release()
        return Findings.join(parts, len(scan.methods))

    def _tabulate(
        self, name: str, scan: Scan, findings: Findings
    ) -> tuple[list[pd.DataFrame], Coverage]:
        """Return each member's rows, and what was analysed."""
        analysed, coverage = self._coverage(name, scan, findings)
        tables = [
            member._review(event_rows(found, analysed, scan.sfreq, member._distinct), coverage)
            for member, found in zip(self._members(), findings.found, strict=True)
        ]
        return tables, coverage

    def _coverage(
        self, name: str, scan: Scan, findings: Findings
    ) -> tuple[dict[str, Intervals], Coverage]:
        """Return each channel's analysed samples, and the record of that."""
        analysed, skipped = scan.analysed(findings)
        if skipped:
            reasons = listing(f"{channel} ({reason})" for channel, reason in skipped.items())
            warn(f"{name}: not analysed: {reasons}.")
        origins = getattr(scan.raw, "origins", {})
        seconds = {id(spans): spans / scan.sfreq for spans in analysed.values()}  # mostly shared
        bands: dict[str, tuple[float, float]] = {}
        for kind, (low, high) in (item for carried in scan.bands for item in carried.items()):
            edges = (*bands.get(kind, ()), low, high)
            bands[kind] = (min(edges), max(edges))
        coverage = Coverage(
            duration=scan.raw.n_times / scan.sfreq,
            spans={channel: seconds[id(spans)] for channel, spans in analysed.items()},
            bands=bands,
            sfreq=scan.sfreq,
            skipped=skipped,
            left_out=scan.left_out,
            origins={channel: origins[channel] for channel in analysed if channel in origins},
            link=link_to(scan.raw, min(analysed)),
            periods=periods_of(scan.raw),
            layout=layout_of(scan.raw).to_dict(),
            joined=any(member._joins for member in self._members()),
            finds_spikes=self._looks_for_spikes() and scan.bandwidth.carries_spikes,
        )
        return analysed, coverage

    def _events(
        self,
        results: Mapping[str, tuple[pd.DataFrame, Coverage]],
        raws: Mapping[Any, mne.io.BaseRaw],
        sample: Any,
    ) -> HFOEvents:
        tables = [
            rows.assign(recording=pd.Series(name, rows.index, "str"))
            for name, (rows, _) in results.items()
        ]
        rows = pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)
        rejected = rows["reason"].notna()
        rows.loc[rejected & (rows["kind"] == SPIKE), "kind"] = HFO  # `_review` found it no spike
        if self._looks_for_spikes():
            filtered = [name for name, (_, kept) in results.items() if not kept.finds_spikes]
            rows = _without_spikes(rows, filtered)
            rejected = rejected[rows.index]
        spikes = rows["kind"] == SPIKE
        coverage: dict[RecordingName, Coverage] = {name: item[1] for name, item in results.items()}
        return HFOEvents(
            rows[~rejected & ~spikes].drop(columns="reason"),
            coverage,
            rejected=rows[rejected] if rejected.any() else None,
            spikes=rows[spikes],
            detector=self._description(),
            patient=sample if isinstance(sample, Patient) else None,
            signals=raws,
        )


def _without_spikes(rows: pd.DataFrame, recordings: Sequence[str]) -> pd.DataFrame:
    """Drop the spikes of some recordings, and make their events' ``with_spike`` unknown."""
    unknown = rows["recording"].isin(recordings)
    if unknown.any() and "with_spike" in rows:
        rows = rows.assign(with_spike=rows["with_spike"].astype("boolean").mask(unknown))
    return rows[~(unknown & (rows["kind"] == SPIKE))]


class BaseDetector(Detector):
    """One method of detection, with no reading, chunking or threading in it.

    A subclass stores `threshold`, `epoch`, `picks`, `n_jobs` and `buffer_mb`, and writes
    `_bands` and `_detect_epoch`.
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
        """Return the method to run on a recording, if it needs a first pass over all channels."""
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

    def _members(self) -> Sequence["BaseDetector"]:
        return [self]
