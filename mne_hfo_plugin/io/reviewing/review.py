"""A rater's verdicts and marks, kept beside the detector's output and never over it."""

import os
import zlib
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core import intervals
from ...core.checks import check_number, check_option
from ...core.errors import HFOError, listing, suggest, warn
from ...core.events import HFOEvents
from ...core.events.kinds import COUNTED, HFO, LABELS
from ...core.events.selection import check_pick
from ...core.events.table import RecordingName
from .counts import Sample
from .files import ACCEPTED as ACCEPTED
from .files import FORMAT_VERSION as FORMAT_VERSION
from .files import KIND_VERDICTS as KIND_VERDICTS
from .files import REJECTED as REJECTED
from .files import SPIKE as SPIKE
from .files import UNREVIEWED as UNREVIEWED
from .files import VERDICTS as VERDICTS
from .files import Action, ReviewFile, check_rater, rater_key, review_path, saved_raters
from .outcome import REVIEWED_KINDS as REVIEWED_KINDS
from .outcome import (
    judged_spikes,
    labelled_events,
    one_event,
    review_step,
    revised_rows,
    where_read,
)
from .state import ReviewState, is_analysed


class Review:
    """One rater's verdicts and marks on one result, each saved as it is made.

    An event is named by its row in ``events.to_data_frame()``. Events that the rater adds take the
    rows after those. Spikes and rejected candidates have the rows that `spike_rows` and
    `candidate_rows` give. The file names each event by its recording, channel and times. After a
    new detection, a verdict follows the same oscillation on the same signal. An action that fits no
    event stays in the file and is not applied.

    Parameters
    ----------
    events : HFOEvents
        The detector's output.
    path : path or None
        Where that is saved: its table or folder. The review lies beside it, and is read if it
        exists. With None, nothing is saved.
    rater : str or None
        Who reviews. The file of ``"AB"`` is ``events_review_ab.json``, and names that differ only
        in case are one rater. Without a name it is ``events_review.json``.

    Attributes
    ----------
    path : Path or None
        The review's file.
    blinded : bool
        Whether the rater is blinded now. It is saved with each action.

    See Also
    --------
    mne_hfo_plugin.metrics.rater_agreement : Compare the reviews of several raters.
    mne_hfo_plugin.metrics.sample_precision : Correct the rates from a random sample.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> found = {"onset": [5, 20, 50], "duration": 0.05, "channel": "A1", "kind": "ripple"}
    >>> events = hfo.HFOEvents.from_data_frame(found, channels=["A1"], seconds=60)
    >>> review = hfo.Review(events, rater="AB")
    >>> review.decide(0, "accepted")
    >>> review.decide(1, "rejected")
    >>> review.mark(None, "A1", 12.0, 0.04, "ripple")
    3
    >>> review.mark_read(None, ["A1"], 0, 30)
    >>> scores = hfo.metrics.detection_scores(review.marks(), events)
    >>> scores.loc["hfo", ["marks", "detections", "matched"]].tolist()
    [2, 2, 1]
    """

    def __init__(
        self,
        events: HFOEvents,
        path: str | os.PathLike[str] | None = None,
        rater: str | None = None,
    ) -> None:
        self.events = events
        self.rater = check_rater(rater)
        self.blinded = False
        self._results = None if path is None else Path(path)
        self.path = None if self._results is None else review_path(self._results, self.rater)
        self._file = None if self.path is None else ReviewFile(self.path)
        self._actions = [] if self._file is None else self._file.read()
        if self._actions and self.rater is not None:
            self.rater = self._actions[0]["rater"] or self.rater  # as it was first spelled
        #: What the actions make of the events. It is for this package's own use.
        self.state = ReviewState(events)
        self._actions = self.state.restore(self._actions)
        self._revised: pd.DataFrame | None = None  # it is kept until the next action
        if lost := self.state.fits.count(False):
            warn(f"{self.path}: {lost} decisions are on events that this result does not have.")

    def decide(self, row: int, verdict: str, *, sample: str | None = None) -> None:
        """Record a verdict on an event, a spike or a rejected candidate.

        A spike is only accepted or rejected. To accept a candidate rescues it: it becomes an added
        event, which later verdicts on the candidate's row are about.

        Parameters
        ----------
        row : int
            The event.
        verdict : str
            ``accepted``, ``rejected``, ``spike`` (accepted, and riding on a spike), or a kind:
            ``ripple``, ``fast_ripple`` or ``frandr`` (accepted, as that kind).
        sample : str or None
            The kind given to `draw_sample`, if the event is judged because it was drawn. Only such
            verdicts estimate a precision or correct one, and no drawn event may be skipped.
        """
        check_option("verdict", verdict, VERDICTS)
        self._check_row(row)
        state = self.state
        if state.spikes.has(row) and verdict not in (ACCEPTED, REJECTED):
            raise HFOError(
                f"This is a spike: accept it or reject it. It cannot be judged {verdict!r}. "
                "An HFO on it is an event of its own."
            )
        name = self._name_of(state.rescued.get(row, row))
        action = {"action": "decide", **name, "verdict": verdict}
        if sample is not None:
            self._check_turn(row, action["channel"], sample)
            action["sample"] = sample
        if state.candidates.has(row):
            action["rejected_as"] = str(state.candidates.cell(row, "reason"))
            if row not in state.rescued:
                action |= (
                    {"action": "dismiss"} if verdict == REJECTED else self._rescue(row, verdict)
                )
        self._record(action, row)

    def _rescue(self, row: int, verdict: str) -> Action:
        """Return the mark that makes a candidate an event, unless one counts there already."""
        candidates = self.state.candidates
        name = candidates.name_of(row)
        kind = verdict if verdict in KIND_VERDICTS else candidates.cell(row, "kind")
        if kind not in self._kinds_to_mark(name["recording"]):
            raise HFOError(
                "This candidate has no band. Rescue it as a ripple, a fast ripple or an FRandR."
            )
        if other := self.state.counted_at(*name.values()):
            raise HFOError(
                f"An event ({LABELS[other]}) counts here already, and must not count twice. "
                "If the candidate adds a band to it, judge that event an FRandR."
            )
        return self._new_mark(**name, kind=kind) | {"with_spike": candidates.is_on_spike(row)}

    def spike_rows(self) -> np.ndarray:
        """Return the rows under which the spikes are judged.

        Returns
        -------
        array of int
            The row of each line of ``events.spikes``. All are negative.
        """
        return self.state.spikes.first + np.arange(len(self.state.spikes.table))

    def candidate_rows(self) -> np.ndarray:
        """Return the rows under which the rejected candidates are judged.

        Returns
        -------
        array of int
            The row of each line of ``events.rejected``. All are negative.
        """
        return self.state.candidates.first + np.arange(len(self.state.candidates.table))

    def mark(
        self,
        recording: RecordingName | None,
        channel: str,
        onset: float,
        duration: float,
        kind: str,
    ) -> int:
        """Add an event that the detector missed. It counts as accepted.

        Parameters
        ----------
        recording : str or None
            The recording. It may be None if there is only one.
        channel : str
            The channel.
        onset, duration : float
            In seconds, from the recording's first sample. All of it must have been analysed.
        kind : {"ripple", "fast_ripple", "frandr"}
            Its kind. It may be ``"hfo"`` if the result's own events have no kinds.

        Returns
        -------
        int
            The new event's row.
        """
        recording = self._check_place(recording, [channel])
        check_option("kind", kind, self._kinds_to_mark(recording))
        self._record(self._new_mark(recording, channel, onset, duration, kind))
        return max(self.state.marked_rows.values())

    def _kinds_to_mark(self, recording: RecordingName) -> tuple[str, ...]:
        has_no_kinds = HFO in self.events.coverage[recording].bands
        return COUNTED[HFO] if has_no_kinds else KIND_VERDICTS

    def _new_mark(
        self, recording: RecordingName, channel: str, onset: float, duration: float, kind: str
    ) -> Action:
        self._check_bounds(recording, channel, onset, duration)
        onset = float(onset)
        duration = float(duration)
        return {
            "action": "mark",
            "mark": 1 + max((action.get("mark", 0) for action in self._actions), default=0),
            "recording": recording,
            "channel": channel,
            "onset": onset,
            "duration": duration,
            "kind": kind,
            "checksum": self.state.checksum(recording, channel, onset, onset + duration),
        }

    def move(self, row: int, onset: float, duration: float) -> None:
        """Change the bounds of a detected or an added event. Its verdict stays as it is.

        Parameters
        ----------
        row : int
            The event.
        onset, duration : float
            The new bounds in seconds. All of that time must have been analysed.
        """
        self._check_row(row)
        row = self.state.rescued.get(row, row)
        if row < 0:
            raise HFOError("Only an HFO's bounds can be moved, not a spike's or a candidate's.")
        name = self._name_of(row)
        self._check_bounds(name["recording"], name["channel"], onset, duration)
        bounds = {"new_onset": float(onset), "new_duration": float(duration)}
        self._record({"action": "move", **name, **bounds}, row)

    def mark_read(
        self, recording: RecordingName | None, channels: Iterable[str], start: float, stop: float
    ) -> None:
        """Record that a stretch was read whole, so that every HFO in it is detected or marked.

        Parameters
        ----------
        recording : str or None
            The recording. It may be None if there is only one.
        channels : list of str
            The channels that were read.
        start, stop : float
            In seconds. Time within it that was not analysed, such as a gap, never counts.
        """
        names = [channels] if isinstance(channels, str) else list(channels)
        recording = self._check_place(recording, names)
        check_number("start", start, at_least=0)
        check_number("stop", stop, above=start)
        coverage = self.events.coverage[recording]
        if not any(len(intervals.clip(coverage.spans[name], start, stop)) for name in names):
            raise HFOError(
                f"Nothing was analysed from {start:g} s to {stop:g} s on {listing(names)}, so it "
                f"cannot count as read. The recording lasts {coverage.duration:g} s."
            )
        start = float(start)
        stop = float(min(stop, coverage.duration))
        checksums = {name: self.state.checksum(recording, name, start, stop) for name in names}
        stretch = {"recording": recording, "start": start, "stop": stop}
        self._record({"action": "read", **stretch, "checksums": checksums})

    def draw_sample(
        self,
        kind: str = HFO,
        channels: Sequence[str] | None = None,
        size: int = 20,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """Draw detections at random from each channel, and save which they are.

        With the same kind and seed, a further call widens the sample and keeps its verdicts.
        Another seed starts that kind's sample anew.

        Parameters
        ----------
        kind : {"hfo", "ripple", "fast_ripple", "frandr", "spike_ripple", "spike"}
            The events to draw from, as the detector named them.
        channels : list of str or None
            By default, all.
        size : int
            The events to draw from each channel. One that has fewer gives all of them.
        seed : int or None
            The seed of the draw. By default that of this kind's sample so far, or else 0. Raters
            who use the same seed are given the same events.

        Returns
        -------
        DataFrame
            The whole sample of this kind, as from `sample`.
        """
        check_option("kind", kind, REVIEWED_KINDS)
        check_number("size", size, at_least=1, whole=True)
        earlier = self.state.samples.get(kind)
        if seed is None:
            seed = 0 if earlier is None else earlier.seed
        check_number("seed", seed, at_least=0, whole=True)
        names = check_pick(self.events, channels, ())
        listed = self.state.listed(kind)
        counted = self.state.counted(kind)
        had = earlier.drawn if earlier is not None and earlier.seed == seed else {}
        drawn = {}
        checksums = {}
        for channel in names:
            rows = listed.on(channel)
            # Each channel has its own generator, so its draw does not depend on the others.
            generator = np.random.default_rng([seed, zlib.crc32(channel.encode())])
            positions = generator.permutation(np.flatnonzero(counted[rows]))[:size]
            if len(positions) > len(had.get(channel, [])):
                drawn[channel] = positions.tolist()
                checksums[channel] = listed.index.checksum(rows)
        if drawn:
            draw = {"kind": kind, "seed": int(seed), "drawn": drawn, "checksums": checksums}
            self._record({"action": "sample", **draw})
        return self.sample(kind)

    def undo(self) -> int | None:
        """Take back the last action of any sort.

        Returns
        -------
        int or None
            The row of its event, which no longer exists if the action added it. None if the action
            was about no single event, or if there was none.
        """
        applied = np.flatnonzero(self.state.fits)
        if not len(applied):
            return None
        last = int(applied[-1])
        row = self.state.rows[last]
        if "rejected_as" in self._actions[last]:  # the rater was shown the candidate
            row = next((was for was, now in self.state.rescued.items() if now == row), row)
        self._save(self._actions[:last] + self._actions[last + 1 :])
        self.state.replay(self._actions)
        return row

    def has_row(self, row: int) -> bool:
        """Say whether a row names a detected or an added event, a spike or a candidate.

        Parameters
        ----------
        row : int
            The row.

        Returns
        -------
        bool
            False, for example, once the adding of that event has been undone.
        """
        if not isinstance(row, Integral):
            return False
        state = self.state
        is_event = 0 <= int(row) < len(self.events) + len(state.marked_rows)
        return is_event or state.spikes.has(int(row)) or state.candidates.has(int(row))

    def event(self, row: int) -> pd.Series:
        """Return one event as it now stands.

        Parameters
        ----------
        row : int
            The event.

        Returns
        -------
        Series
            Its columns, and ``review``. A spike's ``kind`` is ``spike``, and a candidate has its
            ``reason`` unless it is rescued.
        """
        self._check_row(row)
        return one_event(self.state, int(row))

    def rows_between(
        self, recording: RecordingName | None, channels: Iterable[str], start: float, stop: float
    ) -> pd.DataFrame:
        """Return the events that reach into a stretch, as they now stand, the rejected too.

        Parameters
        ----------
        recording : str or None
            The recording. It may be None if there is only one.
        channels : list of str
            The channels. One that was not analysed has no events.
        start, stop : float
            In seconds.

        Returns
        -------
        DataFrame
            Indexed by row, in the order of the onsets: ``channel``, ``onset``, ``duration``,
            ``kind``, ``review`` and ``added``.
        """
        names = [channels] if isinstance(channels, str) else list(dict.fromkeys(channels))
        return self.state.rows_between(self.events.one_recording(recording), names, start, stop)

    def revised(self) -> pd.DataFrame:
        """Return the events that were judged, moved or added.

        Returns
        -------
        DataFrame
            Indexed by row, with their ``review`` and their columns as they now stand.
        """
        if self._revised is None:
            self._revised = revised_rows(self.state, list(self.state.revisions))
        return self._revised.copy(deep=False)  # pandas copies on write

    def decided(self) -> pd.DataFrame:
        """Return the events that have a verdict. An added event has one from the start.

        Returns
        -------
        DataFrame
            Indexed by row, with their ``review`` and their columns as they now stand.
        """
        revised = self.revised()
        return revised[revised["review"] != UNREVIEWED]

    def decided_spikes(self) -> pd.DataFrame:
        """Return the spikes that have a verdict.

        Returns
        -------
        DataFrame
            Indexed by row, with their ``review``.
        """
        return judged_spikes(self.state)

    def actions(self) -> pd.DataFrame:
        """Return what the rater did, in order.

        Returns
        -------
        DataFrame
            The ``action`` (``decide``, ``mark``, ``move``, ``read``, ``sample``, or ``dismiss`` for
            a candidate that stays rejected), its ``row`` and ``verdict`` if it has them, the
            ``rater``, the ``time`` in UTC, and whether the rater was ``blinded``.
            Verdicts from a file of format version 1 have no time.
        """
        columns = ["action", "row", "verdict", "rater", "time", "blinded"]
        table = pd.DataFrame(self._actions, columns=columns)
        table["row"] = pd.array(self.state.rows, "Int64")
        table["time"] = pd.to_datetime(table["time"], utc=True)
        return table[np.array(self.state.fits, bool)].reset_index(drop=True)

    def read_stretches(self) -> pd.DataFrame:
        """Return the stretches that were read whole. Those that touch are joined.

        Returns
        -------
        DataFrame
            The ``recording``, the ``channel``, and ``start`` and ``stop`` in seconds.
        """
        by_place: dict[tuple[RecordingName, str], list[tuple[float, float]]] = {}
        for recording, channel, start, stop in self.state.stretches:
            by_place.setdefault((recording, channel), []).append((start, stop))
        rows = [
            (*place, start, stop)
            for place, stretches in by_place.items()
            for start, stop in intervals.merge(stretches)
        ]
        table = pd.DataFrame(rows, columns=["recording", "channel", "start", "stop"])
        return table.astype({"start": float, "stop": float})

    def sample(self, kind: str = HFO) -> pd.DataFrame:
        """Return the events that `draw_sample` drew, in the order in which to judge them.

        The channels take turns, so a sample that is left unfinished covers them evenly.

        Parameters
        ----------
        kind : str
            The kind that was drawn.

        Returns
        -------
        DataFrame
            Indexed by row: the ``channel``, and whether the event was ``judged`` as a part of the
            sample. It is empty if nothing was drawn.
        """
        check_option("kind", kind, REVIEWED_KINDS)
        return self.state.samples.get(kind, Sample(seed=0)).table()

    def labelled(self) -> HFOEvents:
        """Return all events, the rejected too, as labels for training.

        If this review is empty and other raters have a file beside the events, a warning names
        them. So it does from `applied` and `marks`.

        Returns
        -------
        HFOEvents
            With a column ``review``. If the rater added events, they come last, and a column
            ``added`` says which they are. Rejected spikes have left ``spikes`` for ``rejected``,
            and rescued candidates have left that.
        """
        self._warn_if_only_others_reviewed()
        step = review_step(self.events, self.state, self._actions, self.rater)
        return labelled_events(self.state, self.revised(), step)

    def applied(self) -> HFOEvents:
        """Return the events as reviewed, for rates.

        Returns
        -------
        HFOEvents
            With the added events, and with the rejected ones moved to ``rejected``. The last step
            of the history holds the rater, the numbers of verdicts and the samples' counts.
        """
        events = self.labelled()
        return events.rejecting(events.to_data_frame()["review"] == REJECTED, "review")

    def marks(self) -> HFOEvents:
        """Return the accepted and the added events, as the truth to score, tune or train against.

        Once any stretch is recorded by `mark_read`, the marks cover only the channels and times
        that were read, and a detection elsewhere counts neither for nor against a detector. The
        time of a detection that has no verdict is left out too, with a warning.

        Returns
        -------
        HFOEvents
            The marks. Without any stretch, they cover all that was analysed. A detection that has
            no verdict then counts as false, with a warning.
        """
        labelled = self.labelled()
        marks = labelled.query("review in ['accepted', 'spike']")
        now = labelled.to_data_frame()
        unjudged = now[now["review"] == UNREVIEWED]
        if not any(action["action"] == "read" for action in self._actions):
            if count := unjudged["kind"].isin(COUNTED[HFO]).sum():
                warn(
                    f"{count} of {len(self.events)} detections have no verdict, and these marks "
                    "count them as false, since no stretch is recorded as read. Judge them all, or "
                    "record what you read whole (mark_read, or W in the browser). For a precision "
                    "from a few verdicts, use draw_sample and metrics.sample_precision."
                )
            return marks
        before_any_move = self.state.table.loc[unjudged.index]
        return where_read(marks, self.read_stretches(), pd.concat([unjudged, before_any_move]))

    def _warn_if_only_others_reviewed(self) -> None:
        """Warn of what is probably a mistyped or a forgotten rater."""
        if self._results is None or any(action["action"] != "sample" for action in self._actions):
            return
        others = [name for name in saved_raters(self._results) if name != rater_key(self.rater)]
        if others:
            choices = " or ".join(f"rater={name!r}" for name in others)
            warn(
                f"The review with rater={self.rater!r} is empty, so no event has a verdict. "
                f"For a review that is saved beside these events, give {choices}."
            )

    def _record(self, action: Action, row: int | None = None) -> None:
        time = datetime.now(UTC).isoformat(timespec="seconds")
        action = self.state.described(action, row)
        action = {**action, "rater": self.rater, "time": time, "blinded": bool(self.blinded)}
        self._save([*self._actions, action])
        self.state.apply(action)

    def _save(self, actions: list[Action]) -> None:
        if self._file is not None:
            self._file.write(actions)
        self._actions = actions
        self._revised = None

    def _name_of(self, row: int) -> dict[str, Any]:
        """Return how the file names an event: by where it was detected, or first marked."""
        state = self.state
        if row in state.revisions or row in state.spike_verdicts:
            # It keeps its name, even if it was detected anew since.
            first = self._actions[state.rows.index(row)]
            names = ("recording", "channel", "onset", "duration", "mark", "row", "detected_as")
            return {name: first[name] for name in names if name in first}
        if state.candidates.has(row):
            return state.candidates.name_of(row)
        if state.spikes.has(row):
            return state.spikes.name_of(row) | {"row": int(row), "detected_as": SPIKE}
        return state.detections.name_of(row) | {"row": int(row)}

    def _check_row(self, row: int) -> None:
        if not self.has_row(row):
            raise HFOError(f"No event has the row {row!r}. Rows are those of Review.labelled().")

    def _check_place(self, recording: RecordingName | None, channels: list[str]) -> RecordingName:
        """Check a recording and its channels, and return the recording's own name."""
        recordings = self.events.recordings
        name = recordings[recordings.index(self.events.one_recording(recording))]
        analysed = self.events.coverage[name].spans
        if not channels:
            raise HFOError("channels is empty. Name the channels that were read.")
        for channel in channels:
            if channel not in analysed:
                raise HFOError(
                    f"The channel {channel!r} was not analysed, so it cannot be marked."
                    f"{suggest(str(channel), analysed)}"
                )
        return name

    def _check_bounds(
        self, recording: RecordingName, channel: str, onset: float, duration: float
    ) -> None:
        check_number("onset", onset, at_least=0)
        check_number("duration", duration, above=0)
        if not is_analysed(self.events, recording, channel, onset, onset + duration):
            raise HFOError(
                f"The time from {onset:.3f} s to {onset + duration:.3f} s was not all analysed on "
                "this channel, so an event there would have no rate. Mark within the analysed time."
            )

    def _check_turn(self, row: int, channel: str, kind: str) -> None:
        """Refuse a skip: the events that a rater skips are the hard ones, not random ones."""
        sample = self.state.samples.get(kind)
        if sample is None or row not in sample.drawn.get(channel, []):
            raise HFOError(f"Row {row} is not in a sample of the kind {kind!r}. See draw_sample.")
        if skipped := sample.skipped(channel, row):
            raise HFOError(f"A sample is judged in its order. Judge row {skipped[0]} first.")
