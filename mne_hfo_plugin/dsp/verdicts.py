"""Which blocks of a contact are faulty, and why. `BadPeriodFinder` states the rules."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .array_types import FloatArray, IntArray
from .signal_quality import SLOW_BANDWIDTH, STUCK_AT_EXTREME, STUCK_FLAT, BlockGrid, Quality

Mask = NDArray[np.bool_]
#: For each block, its reason's place in `REASONS`, or `INTACT`.
Verdicts = NDArray[np.uint8]

#: Where several reasons apply, the first is given.
REASONS = ("saturated", "flat", "stimulation", "no brain signal", "noisy")
INTACT = len(REASONS)
#: A verdict depends on no block that is further away than this.
CONTEXT_BLOCKS = 19

#: A lasting fault holds in most of this many blocks, which a spike or an HFO does not.
_VOTING_BLOCKS = 9
#: Fewer blocks than this between two faults are not trusted.
_SHORTEST_INTACT = 9
#: A block and its two neighbours. A fault may begin or end in either of them.
_WITH_NEIGHBOURS = 3
#: A contact's usual values come from this share of its glances, those with the lowest floor.
_QUIET_SHARE = 0.2

#: A brain's amplitude at low frequencies is over this many times that at high frequencies.
_LEAST_FALL = 3.0
#: Below this ratio the spectrum rises, as after a high-pass filter. An amplifier's noise does not.
_HIGH_PASSED_FALL = 0.2
#: Volts. No brain gives less slow activity, and a floor below the second is an amplifier's own.
_FAINT_SLOW = 0.5e-6
_FAINT_FLOOR = 0.7e-6
#: Slow activity has vanished if it is this many times below the usual. Waking takes off less.
_VANISHED_RATIO = 8.0
#: There is nothing but mains if it is this many times the slow activity.
_ONLY_MAINS_RATIO = 100.0
#: Mains is a fault if it is this many times the usual, and this many times the slow activity.
_MAINS_RISE = 20.0
_MAINS_OVER_SLOW = 3.0
#: The slow activity's growth excuses a floor that has grown up to this many times.
_MOST_GROWTH = 5.0
#: A flat run at this many times the usual level lies at the amplifier's limit.
_RAIL_RATIO = 3.0

#: Volts within a millisecond. A stimulus is at least this steep, and few fast ripples are.
_LEAST_PULSE = 100e-6
#: It crosses this share of its block's extent in each millisecond, which a spike does not.
_PULSE_SHARE_PER_SECOND = 250.0
#: At low sampling rates no more than this share is asked, since a pulse adds to the signal.
_MOST_PULSE_SHARE = 0.6
#: Beside a pulse the signal changes by less than this share of it. An HFO or noise goes on.
_MOST_RINGING = 0.25
#: Seconds. Steps that are closer belong to one pulse, and a stimulator's intervals differ by less.
_PULSE_TOLERANCE = 0.02
#: Seconds between the pulses of the slowest train, at 0.5 Hz.
_LONGEST_INTERVAL = 2.05


class Usual(NamedTuple):
    """What each contact's intact blocks measure, as columns. It is NaN where none was seen."""

    slow: FloatArray
    mains: FloatArray
    floor: FloatArray
    level: FloatArray


def usual_values(glances: FloatArray, grid: BlockGrid) -> Usual:
    """Find the usual values from measures of the shape (measures, contacts, glances, blocks)."""
    quality = Quality(*glances)
    is_brain = (_fall(quality, grid) > _LEAST_FALL) & (quality.slow > _FAINT_SLOW)
    is_brain &= quality.stuck == 0
    is_live = is_brain.mean(axis=-1) > 1 / 2
    is_live &= np.isfinite(quality.slow).all(axis=-1)
    medians = np.median([getattr(quality, name) for name in Usual._fields], axis=-1)
    floors = Usual(*medians).floor

    usual = np.full((len(Usual._fields), len(is_live), 1), np.nan, np.float32)
    for contact in np.flatnonzero(is_live.any(axis=1)):
        live = np.flatnonzero(is_live[contact])
        count = int(np.ceil(_QUIET_SHARE * len(live)))
        quietest = live[np.argsort(floors[contact, live], kind="stable")[:count]]
        usual[:, contact, 0] = np.median(medians[:, contact, quietest], axis=-1)
    return Usual(*usual)


def judge(
    quality: Quality, usual: Usual, starts: IntArray, grid: BlockGrid, noise_ratio: float
) -> Verdicts:
    """Judge consecutive blocks, a row for each contact. They are measured from `starts` on."""
    is_known = np.isfinite(quality.slow)
    is_flat = quality.stuck == STUCK_FLAT
    is_at_rail = is_flat & (quality.level > _RAIL_RATIO * usual.level)
    faults = [
        _closed(is_at_rail | (quality.stuck == STUCK_AT_EXTREME)),
        _closed(is_flat),
        _in_trains(quality, starts, grid),
        _closed(_lasting(_is_silent(quality, usual, grid) & ~is_flat, is_known)),
        _closed(_lasting(_is_noisy(quality, usual, grid, noise_ratio), is_known)),
    ]
    verdicts = np.full(is_known.shape, INTACT, np.uint8)
    for reason, is_faulty in reversed(list(enumerate(faults))):
        if is_faulty.any():
            verdicts[ndimage.maximum_filter1d(is_faulty, _WITH_NEIGHBOURS)] = reason
    return verdicts


def _fall(quality: Quality, grid: BlockGrid) -> FloatArray:
    """Return the spectrum's amplitude at low frequencies over that at high ones; 1 if white."""
    slow_if_white = quality.floor * np.sqrt(SLOW_BANDWIDTH / (grid.sfreq / 2))
    with np.errstate(divide="ignore", invalid="ignore"):  # a flat block has no floor
        return quality.slow / slow_if_white


def _is_silent(quality: Quality, usual: Usual, grid: BlockGrid) -> Mask:
    """Mark the blocks that hold only mains, or an amplifier's own noise."""
    fall = _fall(quality, grid)
    is_white = fall < _LEAST_FALL
    is_faint = quality.slow < _FAINT_SLOW
    has_vanished = quality.slow < usual.slow / _VANISHED_RATIO
    # These two need no usual value, so they hold however much of the recording is faulty.
    is_amplifier = (fall > _HIGH_PASSED_FALL) & (quality.floor < _FAINT_FLOOR)
    is_only_mains = quality.mains > np.maximum(_ONLY_MAINS_RATIO * quality.slow, quality.floor)
    return (is_white & (has_vanished | is_amplifier | is_only_mains)) | (has_vanished & is_faint)


def _is_noisy(quality: Quality, usual: Usual, grid: BlockGrid, noise_ratio: float) -> Mask:
    """Mark the blocks whose floor or mains has risen, without the brain's own activity."""
    # Sleep and seizures raise the floor together with the slow activity.
    growth = np.clip(quality.slow / usual.slow, 1, _MOST_GROWTH)
    growth[_fall(quality, grid) < _LEAST_FALL] = 1
    has_high_floor = quality.floor > noise_ratio * growth * usual.floor
    highest_mains = np.maximum(_MAINS_RISE * usual.mains, _MAINS_OVER_SLOW * quality.slow)
    return has_high_floor | (quality.mains > highest_mains)


def _lasting(holds: Mask, is_known: Mask) -> Mask:
    """Mark where a condition holds in most of the blocks around, out to where it ends."""
    if not holds.any():
        return holds
    votes = np.where(holds, 1, -is_known.astype(np.int8)).astype(np.int8)
    wins = ndimage.convolve1d(votes, np.ones(_VOTING_BLOCKS), mode="constant") > 0
    return np.asarray(wins | (holds & ndimage.maximum_filter1d(wins, _VOTING_BLOCKS)))


def _closed(is_faulty: Mask) -> Mask:
    """Fill the short gaps between faulty blocks."""
    if not is_faulty.any():
        return is_faulty
    padded = np.pad(is_faulty, [(0, 0), (_SHORTEST_INTACT, _SHORTEST_INTACT)])
    closed = ndimage.grey_closing(padded, (1, _SHORTEST_INTACT))
    return np.asarray(closed[:, _SHORTEST_INTACT:-_SHORTEST_INTACT])


def _in_trains(quality: Quality, starts: IntArray, grid: BlockGrid) -> Mask:
    """Mark the blocks from the first to the last of three steep pulses that keep time."""
    least_share = min(_PULSE_SHARE_PER_SECOND * grid.lag / grid.sfreq, _MOST_PULSE_SHARE)
    is_pulse = quality.step > np.maximum(_LEAST_PULSE, least_share * quality.extent)
    is_pulse &= quality.ringing < _MOST_RINGING * quality.step
    # In a fast train every block has a pulse, and only the steepest is known.
    in_train = _lasting(is_pulse, np.isfinite(quality.slow)).copy()
    for contact in np.flatnonzero(is_pulse.any(axis=1)):
        blocks = np.flatnonzero(is_pulse[contact])
        times = (starts[blocks] + quality.step_place[contact, blocks].astype(int)) / grid.sfreq
        is_new = np.diff(times, prepend=-np.inf) > _PULSE_TOLERANCE
        blocks = blocks[is_new]
        gaps = np.diff(times[is_new])
        keeps_time = np.abs(np.diff(gaps)) < _PULSE_TOLERANCE
        for first in np.flatnonzero(keeps_time & (gaps[1:] < _LONGEST_INTERVAL)):
            in_train[contact, blocks[first] : blocks[first + 2] + 1] = True
    return in_train
