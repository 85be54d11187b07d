"""The container that detectors fill and every later step reads."""

import copy
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .. import hooks
from ..channels.picks import spelled_as
from ..checks import check_option
from ..docs import fill_doc
from ..errors import HFOError, listing, suggest, warn
from ..feedback.verbosity import Verbose, obeys_verbose
from ..layout import layout_of_events
from ..patient import Patient
from ..units import SECONDS_PER_MINUTE
from ..version import software_versions
from . import files as event_files
from .annotations import annotations_of
from .counting import check_kinds, count_by_channel
from .coverage import Coverage
from .display import show_figures, summary, summary_html
from .epochs import check_signal, epochs_of
from .kinds import COUNTED, HFO
from .queries import matching_rows, variables_of
from .selection import (
    check_crop,
    check_pick,
    check_query,
    kinds_named,
    rows_at,
    texts_of,
    warn_of_query,
)
from .table import (
    RecordingName,
    adopt,
    check_rows,
    empty_table,
    in_standard_order,
    spike_table,
    stack_rows,
    warn_of_other_events,
)

if TYPE_CHECKING:
    import mne
    from matplotlib.figure import Figure


@fill_doc
class HFOEvents:
    """Events, with what was analysed to find them. Methods return new objects.

    Detectors and `read_events` make these. For marks made elsewhere, use `from_data_frame`.

    Parameters
    ----------
    table : DataFrame
        One row an event, with the columns of `to_data_frame`.
    coverage : dict
        For each recording, the `Coverage`: the times, channels and bands that were analysed.
    rejected : DataFrame or None
        The candidates that are no HFOs, each with its ``reason``.
    spikes : DataFrame or None
        The spikes, if they were looked for.
    detector : dict or None
        The detector's ``name`` and ``parameters``, and its ``revision`` if that is above 1.
    history : list of dict
        What has been done to the events since: queries, classifiers, reviews.
    versions : dict
        The versions of the software that made the events.
    patient : Patient or None
        The patient that the recordings belong to.
    signals : dict
        The analysed `Raw` of each recording, where it is at hand. See `open_signal`.

    See Also
    --------
    mne_hfo_plugin.read_events : Read saved events, or another tool's.
    mne_hfo_plugin.Review : Judge the events, and add missed ones.
    mne_hfo_plugin.HFOArea : Find the channels with the highest rates.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> marks = {"onset": [10, 50, 70], "duration": 0.05, "channel": ["A1", "A1", "A2"]}
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["A1", "A2", "A3"], seconds=120)
    >>> events.rates()["hfo"].tolist()
    [1.0, 0.5, 0.0]
    """

    def __init__(
        self,
        table: pd.DataFrame,
        coverage: Mapping[RecordingName, Coverage],
        *,
        rejected: pd.DataFrame | None = None,
        spikes: pd.DataFrame | None = None,
        detector: Mapping[str, Any] | None = None,
        history: Sequence[Mapping[str, Any]] = (),
        versions: Mapping[str, str] | None = None,
        patient: Patient | None = None,
        signals: "Mapping[RecordingName, mne.io.BaseRaw] | None" = None,
    ) -> None:
        self._table = in_standard_order(table)
        self._rejected = empty_table("reason") if rejected is None else in_standard_order(rejected)
        self._spikes = spike_table(spikes)
        self.coverage = dict(coverage)
        self.detector = None if detector is None else dict(detector)
        self.history = [dict(step) for step in history]
        self.versions = dict(software_versions() if versions is None else versions)
        self.patient = patient
        self.signals = dict(signals or {})
        for name, item in coverage.items():
            if item.first_time is None and name in self.signals:
                self.coverage[name] = replace(item, first_time=float(self.signals[name].first_time))

    @classmethod
    def from_data_frame(
        cls,
        table: pd.DataFrame,
        *,
        channels: Iterable[str] | Mapping[RecordingName, Iterable[str]],
        seconds: float | Mapping[RecordingName, float],
        patient: Patient | None = None,
    ) -> Self:
        """Make events from marks made elsewhere.

        Parameters
        ----------
        table : DataFrame
            One row an event, with ``onset`` and ``duration`` in seconds, and ``channel``.
            ``kind``, ``recording`` and any other columns are kept. Marks with no kind get the kind
            ``hfo``, and then the rates by band are NaN.
        channels : list of str, or dict
            Every channel that was searched, with events or not; or those of each recording.
        seconds : float or dict
            The time that was searched in every recording, or in each.
        patient : Patient or None
            The patient that the marks belong to.

        Returns
        -------
        HFOEvents
            The marks, with all of that time and those channels as analysed.
        """
        channels = channels if isinstance(channels, Mapping | str) else list(channels)
        rows, coverage = adopt(table, channels, seconds)
        warn_of_other_events(rows)
        return cls(rows, coverage, patient=patient)

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, key: Any) -> Self:
        """Keep some events, as indexing MNE's ``Epochs`` does.

        The analysed time and the spikes stay, as after `query`, so rates count the kept events over
        the whole time. Only choosing channels changes what was analysed, as `pick` does.

        Parameters
        ----------
        key : int, slice, list of int, mask, str or list of str
            Rows of `to_data_frame`; channels; kinds of row; or a query. An FRandR is a kind of its
            own here, and ``"hfo"`` is every HFO.

        Examples
        --------
        >>> import mne_hfo_plugin as hfo
        >>> marks = {"onset": [10, 50], "duration": 0.05, "channel": ["A1", "A2"]}
        >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["A1", "A2"], seconds=60)
        >>> events[-1].to_data_frame()["onset"].tolist(), events["A1"].channels
        ([50.0], ['A1'])
        """
        texts = texts_of(key)
        if not texts:
            rows = rows_at(key, len(self))
            step = {"name": "index", "parameters": {"kept": len(rows), "of": len(self)}}
            return self.with_table(self._table.iloc[rows], step=step)
        if set(texts) <= set(self.channels):
            return self.pick(texts)
        if kinds := kinds_named(texts):
            return self.query(f"kind in {kinds}")
        if len(texts) > 1 or spelled_as(texts, self.channels, lambda: layout_of_events(self)):
            return self.pick(texts)
        check_query(texts[0], self._table, self.channels)
        return self._queried(texts[0], variables_of(sys._getframe(1)))

    # One patient's events are one element of `X`. If they could be iterated, NumPy, scikit-learn
    # and any function of a cohort would take each event for a patient.
    __iter__ = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        element = np.empty((), object)
        element[()] = self
        return element

    def copy(self) -> Self:
        """Return a copy that shares nothing with these events but the recordings' signals.

        Returns
        -------
        HFOEvents
            The copy.
        """
        recordings = [*self.signals.values(), *(self.patient.recordings if self.patient else ())]
        return copy.deepcopy(self, {id(recording): recording for recording in recordings})

    @property
    def recordings(self) -> list[RecordingName]:
        """The names of the recordings."""
        return list(self.coverage)

    @property
    def channels(self) -> list[str]:
        """The channels of all recordings, with events or not, skipped ones included."""
        return list(dict.fromkeys(name for item in self.coverage.values() for name in item.spans))

    @property
    def seconds(self) -> pd.Series:
        """The seconds analysed, indexed by recording and channel."""
        pairs = [(name, channel) for name, item in self.coverage.items() for channel in item.spans]
        index = pd.MultiIndex.from_tuples(pairs, names=["recording", "channel"])
        values = [value for item in self.coverage.values() for value in item.seconds()]
        return pd.Series(values, index, dtype=float, name="seconds")

    @property
    def rejected(self) -> pd.DataFrame:
        """The candidates that are no HFOs, such as bare spikes, each with its ``reason``."""
        return self._rejected.copy()

    @property
    def spikes(self) -> pd.DataFrame:
        """Every spike, with or without an HFO on it. Empty if the detector does not look for them.

        The columns are ``onset``, ``duration``, ``channel``, ``recording``, ``amplitude`` and
        ``confidence``. A query or a review of the HFOs leaves this table as it is.
        """
        return self._spikes.copy(deep=False)  # pandas copies on write

    @property
    def skipped(self) -> pd.DataFrame:
        """The channels that were left out or skipped, wholly or in part, each with its reason."""
        rows = [
            (name, channel, reason)
            for name, item in self.coverage.items()
            for channel, reason in {**item.skipped, **item.left_out}.items()
        ]
        return pd.DataFrame(rows, columns=["recording", "channel", "reason"])

    def to_data_frame(self) -> pd.DataFrame:
        """Return the events, one a row.

        Returns
        -------
        DataFrame
            ``onset`` (from the recording's first sample) and ``duration`` are in seconds,
            ``peak_frequency`` is in hertz, and ``amplitude``, the band-passed peak, in volts.
            ``fast_ripple_onset``, ``fast_ripple_duration``, ``fast_ripple_frequency`` and
            ``fast_ripple_amplitude`` are those of the fast ripple alone. They differ in an FRandR.
        """
        return self._table.copy(deep=False)  # pandas copies on write

    def covers(self, kind: str) -> bool:
        """Say whether a kind of `rates` was looked for in any recording.

        Parameters
        ----------
        kind : str
            The kind, such as ``"fast_ripple"`` or ``"spike"``.

        Returns
        -------
        bool
            If False, all rates of that kind are NaN.
        """
        return any(item.covers(kind) for item in self.coverage.values())

    def counts(self, kinds: str | Iterable[str] | None = None) -> pd.DataFrame:
        """Return the number of events, laid out as `rates` and for the same `kinds`.

        That of ``cross`` is the root of the product of the numbers of spikes and of HFOs.

        Parameters
        ----------
        kinds : list of str or None
            The columns, as for `rates`.

        Returns
        -------
        DataFrame
            Indexed by recording and channel. What was not analysed is NaN.
        """
        seconds = self.seconds
        counts = {}
        for kind in COUNTED if kinds is None else check_kinds(kinds):
            covered = [item.covers(kind) for item in self.coverage.values() for _ in item.spans]
            known = np.array(covered, bool) & (seconds != 0)
            total = count_by_channel(self._table, self._spikes, kind, seconds.index[known])
            counts[kind] = total.reindex(seconds.index)
        return pd.DataFrame(counts)

    def rates(self, kinds: str | Iterable[str] | None = None) -> pd.DataFrame:
        """Return events per minute of analysed time, indexed by recording and channel.

        A channel, band or kind that was not analysed is NaN, never zero.

        Parameters
        ----------
        kinds : list of str or None
            The columns. By default ``hfo`` (every HFO), ``ripple`` and ``fast_ripple`` (both
            including ``frandr``) and ``frandr``. A detector that finds spikes also gives ``spike``,
            ``spike_ripple`` (a ripple or FRandR on a spike) and ``cross``, which is
            ``sqrt(spike * hfo)`` (Roehri et al. 2018).

        Returns
        -------
        DataFrame
            One column for each kind.
        """
        return self.counts(kinds).div(self.seconds / SECONDS_PER_MINUTE, axis=0)

    def query(self, expr: str) -> Self:
        """Keep the events that match a condition, written as for `pandas.DataFrame.query`.

        The analysed time and channels stay, so a query on ``onset``, ``channel`` or ``recording``
        lowers the rates, and is warned of. `crop` and `pick` choose those.

        Parameters
        ----------
        expr : str
            A condition on the columns of `to_data_frame`, such as ``"duration > 0.03"``. It may
            hold comparisons, arithmetic, everyday methods such as ``isin``, and ``@name`` for a
            plain value of yours. Anything else is refused, so a query cannot run code.

        Returns
        -------
        HFOEvents
            The events that match.
        """
        return self._queried(expr, variables_of(sys._getframe(1)))

    def _queried(self, expr: str, variables: Mapping[str, Any] | None) -> Self:
        table = self._table[matching_rows(expr, self._table, variables)]
        warn_of_query(expr)
        return self.with_table(table, step={"name": "query", "parameters": {"expr": expr}})

    def crop(self, tmin: float | None = 0.0, tmax: float | None = None) -> Self:
        """Keep a span of each recording: the events that start in it, and its analysed time.

        Spikes and rejected candidates are cropped too. Onsets still count from the recording's
        first sample, so the events fit their signal as before.

        Parameters
        ----------
        tmin, tmax : float or None
            The start, and the end (not included), in seconds. None is the recording's own.

        Returns
        -------
        HFOEvents
            The events of that span, with only its time as analysed.

        See Also
        --------
        pick : Keep some channels.

        Examples
        --------
        >>> import mne_hfo_plugin as hfo
        >>> marks = {"onset": [10, 50], "duration": 0.05, "channel": "A1"}
        >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["A1"], seconds=120)
        >>> events.crop(0, 30).rates()["hfo"].tolist()
        [2.0]
        """
        start, stop = check_crop(self.coverage, tmin, tmax)
        return self._restricted(
            {name: item.cropped(start, stop) for name, item in self.coverage.items()},
            lambda rows: rows["onset"].between(start, stop, inclusive="left"),
            {"name": "crop", "parameters": {"tmin": start, "tmax": stop}},
        )

    def pick(self, channels: Any, exclude: Any = ()) -> Self:
        """Keep some channels, with their events, spikes and rejected candidates.

        The others have no rate, and are named in `skipped`. A recording that has none of the
        channels is dropped.

        Parameters
        ----------
        channels : str, list, slice or None
            The channels in the order wanted, as MNE's ``picks``: names, types, ``"data"``,
            ``"all"``, indices into `channels` or a slice; or a mask. None is all.
        exclude : str or list
            Channels to leave out of those. ``"bads"`` are the ones that could not be analysed.

        Returns
        -------
        HFOEvents
            The events of those channels.

        See Also
        --------
        crop : Keep a span of time.

        Examples
        --------
        >>> import mne_hfo_plugin as hfo
        >>> marks = {"onset": [10, 50], "duration": 0.05, "channel": ["A1", "A2"]}
        >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["A1", "A2"], seconds=60)
        >>> events.pick("A2").channels
        ['A2']
        """
        names = check_pick(self, channels, exclude)
        picked = {name: item.picked(names) for name, item in self.coverage.items()}
        return self._restricted(
            {name: item for name, item in picked.items() if item.spans},
            lambda rows: rows["channel"].isin(names),
            {"name": "pick", "parameters": {"channels": names}},
        )

    def _restricted(
        self,
        coverage: dict[RecordingName, Coverage],
        keeps: Callable[[pd.DataFrame], pd.Series],
        step: Mapping[str, Any],
    ) -> Self:
        """Return a smaller analysis, with the rows of each table that `keeps` chooses."""
        other = self.with_table(self._table[keeps(self._table)], step=step)
        other._rejected = self._rejected[keeps(self._rejected)].reset_index(drop=True)
        other._spikes = self._spikes[keeps(self._spikes)].reset_index(drop=True)
        other.coverage = coverage
        other.signals = {name: raw for name, raw in self.signals.items() if name in coverage}
        return other

    def with_table(self, table: pd.DataFrame, *, step: Mapping[str, Any] | None = None) -> Self:
        """Return the same analysis with other rows or columns.

        Parameters
        ----------
        table : DataFrame
            The new events. They must lie in the recordings and channels that were analysed.
        step : dict or None
            The ``name`` and ``parameters`` of what was done, to add to the history.

        Returns
        -------
        HFOEvents
            Those events.
        """
        other = copy.copy(self)
        other._table = in_standard_order(table)
        check_rows(other._table, self.coverage)
        other.history = [*self.history, *([dict(step)] if step else [])]
        return other

    def rejecting(self, rows: Any, reason: str) -> Self:
        """Return the same analysis with the rows of a boolean mask moved to `rejected`.

        Parameters
        ----------
        rows : array of bool
            For each event, whether to reject it.
        reason : str
            Why they are rejected.

        Returns
        -------
        HFOEvents
            The other events.
        """
        other = copy.copy(self)
        mask = np.asarray(rows, bool)
        other._table = self._table[~mask].reset_index(drop=True)
        if mask.any():
            parts = [self._rejected, self._table[mask].assign(reason=reason)]
            other._rejected = stack_rows([part for part in parts if len(part)])
        return other

    def with_patient(self, patient: Patient | None) -> Self:
        """Return the same events with other clinical labels.

        Parameters
        ----------
        patient : Patient or None
            The labels, or None for none.

        Returns
        -------
        HFOEvents
            The events of that patient.
        """
        other = copy.copy(self)
        other.patient = patient
        return other

    def with_channel_scores(self, step: Mapping[str, Any], name: str, scores: pd.Series) -> Self:
        """Return the same events with a value for each channel, to be saved and shown too.

        Parameters
        ----------
        step : dict
            The ``name`` and ``parameters`` of what gave the values, to add to the history.
        name : str
            Their column in `channel_scores`.
        scores : Series
            The values, indexed by channel.

        Returns
        -------
        HFOEvents
            The events with those values.
        """
        known = {str(channel): float(value) for channel, value in scores.dropna().items()}
        return self.with_table(self._table, step={**step, "channel_scores": {name: known}})

    @property
    def channel_scores(self) -> pd.DataFrame:
        """What models have said of each channel, such as ``soz_probability``."""
        columns = {}
        for step in self.history:
            columns.update(step.get("channel_scores", {}))
        return pd.DataFrame(columns, pd.Index(self.channels, name="channel"), dtype=float)

    def one_recording(self, recording: RecordingName | None = None) -> RecordingName:
        """Check the name of a recording.

        Parameters
        ----------
        recording : str or None
            The name. It may be None when there is only one recording.

        Returns
        -------
        str
            The recording's name.
        """
        if recording is None and len(self.coverage) == 1:
            return self.recordings[0]
        if recording is None or recording not in self.coverage:
            hint = "" if recording is None else suggest(str(recording), map(str, self.coverage))
            raise HFOError(f"Say which recording: {listing(map(repr, self.coverage))}.{hint}")
        return recording

    def to_annotations(
        self, recording: RecordingName | None = None, *, raw: "mne.io.BaseRaw | None" = None
    ) -> "mne.Annotations":
        """Return the events of one recording as annotations, described by their kind.

        An event on a pair that `BipolarMontage` formed names its two contacts in ``ch_names``, so
        that the annotations fit the original recording; the montage's own `Raw` takes them too.
        The channel itself is in each annotation's ``extras``, as are ``confidence`` and the fast
        ripple's measures where they are known. Its onset is there as ``fast_ripple_delay``, the
        seconds after the annotation's onset.

        Onsets count from the first sample. Give ``raw.set_annotations`` the result, or, to keep
        the recording's own, ``raw.annotations + events.to_annotations()``.

        Parameters
        ----------
        recording : str or None
            The recording, if there are several.
        raw : Raw or None
            A recording whose channel names and clock the annotations must use.

        Returns
        -------
        mne.Annotations
            One annotation for each event.
        """
        name = self.one_recording(recording)
        rows = self._table[self._table["recording"] == name]
        if self.coverage[name].excerpts:
            warn(
                "Annotations do not say which stretches were read, so as marks they would claim "
                "the whole recording. To score or train, use these events, or save() them."
            )
        return annotations_of(rows, self.coverage[name], raw, self.signals.get(name))

    @obeys_verbose
    def to_epochs(
        self,
        tmin: float = -0.2,
        tmax: float = 0.2,
        *,
        recording: RecordingName | None = None,
        raw: "mne.io.BaseRaw | None" = None,
        picks: Any = None,
        verbose: Verbose = None,
        **options: Any,
    ) -> "mne.Epochs":
        """Return the signal around each event of one recording, as lazy MNE epochs.

        They are in the order of the rows, which are their ``metadata``, and are named by kind. MNE
        drops an epoch that reaches a ``BAD`` span or an end of the recording. It also allows only
        one on a sample, so a simultaneous event's epoch is later by its ``shift``, in seconds.
        Both are warned of.

        Parameters
        ----------
        tmin, tmax : float
            The start and the end, in seconds from each event's onset.
        recording : str or None
            The recording, if there are several.
        raw : Raw or None
            The signal to cut, with the same first sample. By default the one that was analysed.
        picks : str, list, slice or None
            The channels, as in MNE. By default those of the events, or all of a `raw` that has
            another montage.
        %(verbose)s
        **options
            Further arguments of `mne.Epochs`, such as ``preload``. No baseline is subtracted unless
            ``baseline`` asks for it.

        Returns
        -------
        mne.Epochs
            One epoch for each event.

        See Also
        --------
        to_annotations : Show the events on the continuous signal.

        Examples
        --------
        >>> import mne_hfo_plugin as hfo
        >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
        >>> events = hfo.STEDetector().predict(patient)
        >>> epochs = events["HL2"].to_epochs(-0.1, 0.1, verbose=False)
        >>> epochs.ch_names, round(float(epochs.tmin), 2)
        (['HL2'], -0.1)
        """
        name = self.one_recording(recording)
        signal = hooks.function_of("open_signal")(self, name) if raw is None else raw
        check_signal(signal, self.coverage[name])
        analysed = list(self.coverage[name].spans)
        if picks is None and set(analysed) <= set(signal.ch_names):
            picks = analysed
        rows = self._table[self._table["recording"] == name]
        return epochs_of(rows, signal, tmin, tmax, picks=picks, **options)

    def plot(self, what: str = "rates", *, show: bool = True, **options: Any) -> "Figure":
        """Draw the events, and return the figure.

        Parameters
        ----------
        what : {"rates", "events", "timeline"}
            The rates by channel (`viz.plot_rates`); some of the events as traces and maps
            (`viz.plot_gallery`); or the rate of HFOs by channel and time (`viz.plot_timeline`).
        show : bool
            Whether to show the figure, as MNE does. A ``fig`` of your own is never shown.
        **options
            Further arguments of that function.

        Returns
        -------
        Figure
            The Matplotlib figure.

        Examples
        --------
        >>> import mne_hfo_plugin as hfo
        >>> marks = {"onset": [10, 50], "duration": 0.05, "channel": ["A1", "A2"]}
        >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["A1", "A2"], seconds=60)
        >>> figure = events.plot("timeline", show=False)
        >>> figure.savefig("timeline.png", dpi=50)
        """
        check_option("what", what, ("rates", "events", "timeline"))
        if what == "timeline":
            options.setdefault("kind", HFO)
        figure = hooks.function_of(f"plot_{what}")(self, **options)
        if show and options.get("fig") is None:
            show_figures()
        return figure

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write a ``.tsv`` table and its ``.json`` sidecar, which `read_events` reads back.

        Parameters
        ----------
        path : path
            The table's file, or a folder in which to write ``events.tsv``.
        overwrite : bool
            Whether to replace files that exist.

        Returns
        -------
        Path
            The table's file.
        """
        return event_files.save(Path(path), overwrite=overwrite, **self.parts())

    def parts(self) -> dict[str, Any]:
        """Return what `save` keeps, as the arguments of the constructor.

        Returns
        -------
        dict
            Every argument but ``signals``.
        """
        return {
            "table": self.to_data_frame(),
            "coverage": self.coverage,
            "rejected": self.rejected,
            "spikes": self.spikes,
            "detector": self.detector,
            "history": self.history,
            "versions": self.versions,
            "patient": self.patient,
        }

    def __repr__(self) -> str:
        return f"<HFOEvents | {' | '.join(summary(self).values())}>"

    def _repr_html_(self) -> str:
        return summary_html(self)
