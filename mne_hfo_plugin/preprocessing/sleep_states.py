"""Telling likely NREM from the rest of one patient's recordings."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby

import mne
import numpy as np
import pandas as pd
from scipy import ndimage, stats

from ..core.errors import warn
from ..core.feedback.progress import progress
from ..core.periods.clock import Clock
from ..core.periods.stages import EPOCH, PROPOSED_NREM, PROPOSED_OTHER, UNSCORED, Mark
from ..core.units import SECONDS_PER_HOUR, SECONDS_PER_MINUTE
from ..dsp.array_types import FloatArray
from ..io.signals.periods import file_of, start_of
from .period_times import NothingSelectedError
from .sleep_measures import LEAST_SFREQ, across_channels, epoch_count, measure_powers

MIN_DURATION = 7200.0  # s: more than one cycle of sleep
MIN_RUN = 300.0  # s: the interval over which rates are counted
MIN_CONTRAST = 2.0  # the factor between the two states' ratios

#: The epochs in the running median. It keeps a run of five minutes, and removes an arousal.
_SMOOTHED_EPOCHS = 9
#: Each state fills this share of the time at least. Less may be a fault or a seizure's aftermath.
_LEAST_SHARE = 0.04
#: Where the cut may lie in the ratio's range, which does not depend on how long each state lasts.
#: Lower down it would part N3 from N2, and higher up REM from waking.
_CUT_RANGE = (0.4, 0.65)
#: The points at which the density of the ratio is estimated, and its kernel's SD, in that range.
_GRID_POINTS = 101
_BLUR = 0.06
#: In a deep valley, the density is below this share of the lower peak.
_DEEP_VALLEY = 0.3
#: Light sleep and REM may fill the valley. The contrast must then be this many times larger.
_GRADED_FACTOR = 1.6
#: Sleep raises the delta power by this factor at least. Closing the eyes changes only alpha.
_LEAST_DELTA_RISE = 1.5
#: Somewhere the median of 10 minutes moves most of the way between the states within 20 minutes.
#: That of a drift does not.
_LEVEL_EPOCHS = 21
_CHANGE_EPOCHS = 40
_LEAST_CHANGE = 0.65


@dataclass(frozen=True)
class Proposal:
    """The likely NREM of one recording.

    Attributes
    ----------
    duration : float
        The recording's length in seconds.
    start : datetime or None
        The time of its first sample.
    ratio, smoothed : array
        The alpha-delta ratio of each 30 s, and its running median; NaN where it was not judged.
    cut : float
        The ratio that parts the patient's two states.
    stages : array of str
        The stage of each 30 s: ``proposed_nrem``, ``proposed_other`` or ``unscored``.
    """

    duration: float
    start: datetime | None
    ratio: FloatArray
    smoothed: FloatArray
    cut: float
    stages: np.ndarray

    @property
    def hypnogram(self) -> list[Mark]:
        """The onset, the duration and the stage of each run."""
        rows = []
        onset = 0.0
        for stage, run in groupby(self.stages):
            stop = min(onset + EPOCH * len(list(run)), self.duration)
            rows.append(Mark(onset, stop - onset, str(stage)))
            onset = stop
        return rows

    def seconds(self, stage: str) -> float:
        """Return the time in one stage."""
        return sum(row.duration for row in self.hypnogram if row.text == stage)


def propose_sleep(
    raws: Sequence[mne.io.BaseRaw],
    min_duration: float = MIN_DURATION,
    min_run: float = MIN_RUN,
    min_contrast: float = MIN_CONTRAST,
) -> list[Proposal]:
    """Judge one patient's recordings together, as `SleepFinder` describes."""
    names = [path.name if (path := file_of(raw)) else "the recording" for raw in raws]
    subject = names[0] if len(raws) == 1 else f"these {len(raws)} recordings"
    if any(raw.info["sfreq"] < LEAST_SFREQ for raw in raws):
        raise _declined(subject, f"it takes a sampling rate of {LEAST_SFREQ:g} Hz or more")
    _check_length(subject, "signal", sum(raw.duration for raw in raws), min_duration)

    counts = [epoch_count(raw) for raw in raws]
    with progress("Sleep", sum(counts)) as advance:
        powers = [measure_powers(raw, advance) for raw in raws]
    ratio = across_channels(pd.concat([item.ratio for item in powers], ignore_index=True))
    delta = across_channels(pd.concat([item.delta for item in powers], ignore_index=True))
    is_judged = np.isfinite(ratio)
    _check_length(subject, "usable brain signal", EPOCH * is_judged.sum(), min_duration)

    ratios = np.split(ratio, np.cumsum(counts)[:-1])
    courses = [_running_median(part) for part in ratios]
    order = _order_of_time(raws)
    judged = order[is_judged[order]]
    cut = _cut(np.concatenate(courses)[judged], delta[judged], min_contrast)
    one_state = "the alpha-delta ratio shows one state, and not two that are clearly separate"
    if cut is None:
        raise _declined(subject, f"{one_state}. It may be all waking, or all sleep")

    proposals = []
    for name, raw, own, course in zip(names, raws, ratios, courses, strict=True):
        stages = _stages(np.isfinite(own), course < cut, min_run)
        if np.isnan(own).all():
            warn(f"No sleep is proposed in {name}, which holds no usable brain signal.")
            stages[:] = PROPOSED_OTHER  # a hypnogram with no stage could not be given back
        smoothed = np.where(np.isfinite(own), course, np.nan)
        proposals.append(
            Proposal(raw.duration, start_of(raw), 10**own, 10**smoothed, 10**cut, stages)
        )
    if not any(proposal.seconds(PROPOSED_NREM) for proposal in proposals):
        raise _declined(subject, f"no run of it lasts {min_run / SECONDS_PER_MINUTE:g} min")
    return proposals


def _declined(subject: str, reason: str) -> NothingSelectedError:
    return NothingSelectedError(
        f"No sleep can be proposed for {subject}: {reason}. Give recordings that span both sleep "
        "and waking, or a scored hypnogram, or choose the time with --include START-STOP."
    )


def _check_length(subject: str, what: str, seconds: float, least: float) -> None:
    if seconds < least or not seconds:
        raise _declined(
            subject,
            f"{seconds / SECONDS_PER_MINUTE:.4g} min of {what} is too short, as it takes "
            f"{least / SECONDS_PER_HOUR:g} h",
        )


def _order_of_time(raws: Sequence[mne.io.BaseRaw]) -> np.ndarray:
    """Return the order of all epochs, so that files out of order turn no drift into a jump."""
    clock = Clock.of({place: (start_of(raw), raw.duration) for place, raw in enumerate(raws)})
    starts = [clock.offsets[place] for place in range(len(raws))]
    return np.repeat(starts, [epoch_count(raw) for raw in raws]).argsort(kind="stable")


def _running_median(values: FloatArray) -> FloatArray:
    """Smooth a course. This fills short holes, so that they do not end a run."""
    windows = pd.Series(values).rolling(_SMOOTHED_EPOCHS, center=True, min_periods=1)
    return windows.median().to_numpy()


def _cut(ratio: FloatArray, delta: FloatArray, min_contrast: float) -> float | None:
    """Return the log ratio that parts two clear states; None if there are no such states."""
    lowest, highest = np.quantile(ratio, [_LEAST_SHARE, 1 - _LEAST_SHARE])
    if lowest == highest:
        return None
    place, valley = _valley((ratio - lowest) / (highest - lowest))
    cut = float(lowest + place * (highest - lowest))
    is_low = ratio < cut
    contrast = np.median(ratio[~is_low]) - np.median(ratio[is_low])
    delta_rise = np.median(delta[is_low]) - np.median(delta[~is_low])
    least_contrast = min_contrast if valley < _DEEP_VALLEY else _GRADED_FACTOR * min_contrast
    change = _largest_change(ratio)
    is_clear = (
        min(contrast, change) >= np.log10(least_contrast)
        and delta_rise >= np.log10(_LEAST_DELTA_RISE)
        and change >= _LEAST_CHANGE * contrast
    )
    return cut if is_clear else None


def _valley(values: FloatArray) -> tuple[float, float]:
    """Return the rarest of the middle values, and its density over that of the lower peak.

    Nearly all `values` lie between 0 and 1.
    """
    grid = np.linspace(0, 1, _GRID_POINTS)
    density = np.array([stats.norm.pdf(values, place, _BLUR).sum() for place in grid])
    (middle,) = np.nonzero((grid >= _CUT_RANGE[0]) & (grid <= _CUT_RANGE[1]))
    index = middle[density[middle].argmin()]
    lower_peak = min(density[:index].max(), density[index:].max())
    return grid[index], density[index] / lower_peak


def _largest_change(ratio: FloatArray) -> float:
    """Return the most that the ratio's level moves in the time that falling asleep takes."""
    level = ndimage.median_filter(ratio, _LEVEL_EPOCHS)
    return float(np.abs(level[_CHANGE_EPOCHS:] - level[:-_CHANGE_EPOCHS]).max(initial=0))


def _stages(is_judged: np.ndarray, is_low: np.ndarray, min_run: float) -> np.ndarray:
    """Name each epoch's stage. A low ratio is likely NREM only in a run that is long enough."""
    runs, _ = ndimage.label(is_low)
    seconds_by_run = EPOCH * np.bincount(runs, weights=is_judged)
    is_nrem = is_low & (seconds_by_run[runs] >= min_run)
    return np.where(is_judged, np.where(is_nrem, PROPOSED_NREM, PROPOSED_OTHER), UNSCORED)
