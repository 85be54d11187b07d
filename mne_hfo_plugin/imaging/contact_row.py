"""Fitting a row of contacts to the metal along a shaft, and judging the fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from ..dsp.array_types import FloatArray
from .centre_line import END_TOLERANCE, CentreLine

#: What the column ``placement`` says of a contact.
ON_METAL = "on metal"
NO_METAL = "no metal"
DOUBTFUL = "doubtful"
UNSNAPPED = "not snapped"

#: Hounsfield units by which a contact must exceed its surroundings. Soft tissue and noise vary by
#: tens of units.
LEAST_METAL = 400.0
#: The smallest distance between contacts that is looked for, in mm.
SMALLEST_PITCH = 2.0
_CORE_RADII = (0.4, 0.9, 1.3)  # mm; out to the edge of a contact whose middle is clipped
_SURROUND_RADIUS = 2.8  # mm; outside a contact's blooming
_SURROUND_PERCENTILE = 60  # above the median, so that the edge of a bone does not stand out
_PROFILE_BLUR = 3  # points of the line, which are 0.1 mm apart
_BOLT_EDGE = 41  # points of the line: 2 mm each way, over which the end of a bolt tapers
_SEARCH_STEP = 0.1  # mm

# The rest are shares of a typical contact's brightness. They were chosen on synthetic CTs, but
# for the bolt and the tip, which one real CT showed to be needed.
_BRIGHTEST = 1.3  # anything brighter, such as a bolt, counts as this much in the fit
_FAINTEST = 0.45  # anything fainter is no contact
_BULKY = 0.6  # with surroundings this bright, a contact cannot be told from them
_BOLT = 1.5  # a bolt fills the whole core, even one that is too slim to brighten the surroundings
_TIP_WORTH = 0.5  # for a first contact on metal; the last may be hidden, but the tip is counted on
_LEAST_DIP = 0.02  # between contacts that can still be counted

_LARGEST_SHIFT = 0.8  # mm between a contact's place in the row and its own peak
_BETTER_FIT = 0.5  # contacts' worth of contrast by which another count must fit better


@dataclass(frozen=True)
class Row:
    """Contacts' distances along a shaft in mm, and what is known of each."""

    distances: FloatArray
    placements: list[str]
    #: Why no contact of the row can be trusted, if that is so.
    doubt: str | None = None


class Profile:
    """The CT's brightness along a shaft."""

    def __init__(self, ct: Any, line: CentreLine) -> None:
        self.line = line
        core = np.mean([line.around(ct, radius).mean(axis=1) for radius in _CORE_RADII], axis=0)
        surround = np.percentile(line.around(ct, _SURROUND_RADIUS), _SURROUND_PERCENTILE, axis=1)
        between_ends = (line.distances >= 0) & (line.distances <= line.length)
        tissue = np.median(surround[between_ends])
        self._metal = ndimage.gaussian_filter1d(core - surround, _PROFILE_BLUR)
        self._bulk = surround - tissue
        #: A typical contact's brightness above its surroundings.
        self.level = max(float(np.percentile(self._metal[between_ends], 85)), 1.0)
        self._thickest = ndimage.maximum_filter1d(self._metal, _BOLT_EDGE)

    def metal(self, distances: FloatArray) -> FloatArray:
        """Return the brightness above the surroundings, where a typical contact has 1."""
        shares = np.interp(distances, self.line.distances, self._metal) / self.level
        return np.clip(shares, 0, _BRIGHTEST)

    def is_bulky(self, distances: FloatArray) -> np.ndarray:
        """Say where the shaft runs through a bolt or dense bone."""
        in_bulk = np.interp(distances, self.line.distances, self._bulk) > _BULKY * self.level
        return in_bulk | self.is_bolt(distances)

    def is_bolt(self, distances: FloatArray) -> np.ndarray:
        """Say where a contact would touch metal that is far thicker than itself."""
        return np.interp(distances, self.line.distances, self._thickest) > _BOLT * self.level

    def contrast(self, distances: FloatArray, before: Any, after: Any) -> FloatArray:
        """Return how much brighter places are than the middles of the gaps before and after."""
        gaps = self.metal(distances - before / 2) + self.metal(distances + after / 2)
        return np.where(self.is_bulky(distances), 0, self.metal(distances) - gaps / 2)


def fit_row(profile: Profile, fractions: FloatArray) -> Row:
    """Slide and stretch a row of contacts until it fits the metal best.

    ``fractions`` are the contacts' places between the first (0) and the last (1).
    """
    if profile.level < LEAST_METAL:
        return Row(fractions * profile.line.length, [NO_METAL] * len(fractions))
    distances, score = _best_fit(profile, fractions)
    placements = _judge_contacts(profile, distances)
    doubt = _doubt_of_row(profile, distances, placements, score)
    if doubt is not None:
        placements = [DOUBTFUL if said == ON_METAL else said for said in placements]
    return Row(distances, placements, doubt)


def _best_fit(profile: Profile, fractions: FloatArray) -> tuple[FloatArray, float]:
    """Try every pair of ends near the given ones. Return the best row and its summed contrast."""
    reach = min(END_TOLERANCE, profile.line.length / 3)
    shifts = np.arange(-reach, reach + _SEARCH_STEP / 2, _SEARCH_STEP)
    starts, stops = np.meshgrid(shifts, profile.line.length + shifts)
    lengths = (stops - starts).reshape(-1, 1)
    rows = starts.reshape(-1, 1) + lengths * fractions
    gaps = lengths * np.pad(np.diff(fractions), 1, mode="edge")
    scores = profile.contrast(rows, gaps[:, :-1], gaps[:, 1:]).sum(axis=1)
    has_tip = profile.metal(rows[:, 0]) >= _FAINTEST
    best = (scores + _TIP_WORTH * has_tip).argmax()
    return rows[best], float(scores[best])


def _judge_contacts(profile: Profile, distances: FloatArray) -> list[str]:
    pitch = np.diff(distances).min()
    shifts = np.arange(-pitch / 2, pitch / 2, _SEARCH_STEP)
    contrasts = profile.contrast(distances[:, None] + shifts, pitch, pitch)
    near = np.abs(shifts) <= _LARGEST_SHIFT
    peaks_elsewhere = ~near[contrasts.argmax(axis=1)]
    placements = np.select(
        [profile.is_bulky(distances), profile.metal(distances) < _FAINTEST, peaks_elsewhere],
        [DOUBTFUL, NO_METAL, DOUBTFUL],
        ON_METAL,
    )
    return placements.tolist()


def _doubt_of_row(
    profile: Profile, distances: FloatArray, placements: list[str], score: float
) -> str | None:
    """Say why the contacts' numbers may all be wrong, or return None."""
    count = len(distances)
    pitch = np.diff(distances).min()
    other, other_score = _best_even_row(profile)
    other_count = len(other)
    fits_better = other_score > score + _BETTER_FIT * other_score / other_count
    if other_count != count and fits_better and not _runs_on(other, distances, profile.line.length):
        return f"the metal between the ends looks like {other_count} contacts, not {count}"
    inner = distances[1:-1] if count > 2 else distances
    if np.median(profile.contrast(inner, pitch, pitch)) < _LEAST_DIP:
        return "the metal shows no separate contacts at this spacing"
    if placements[0] == NO_METAL or profile.is_bulky(distances[0]):
        return "the first contact is not seen, and the others are counted from it"
    before_first = 2 * distances[0] - distances[1]
    if profile.metal(before_first) > _FAINTEST:
        return "the metal goes on beyond the first contact, which should be the tip"
    along = profile.line.distances
    if profile.is_bolt(along[along < distances[0]]).any():
        return "a bolt seems to lie beyond the first contact, which should be the tip"
    if placements.count(ON_METAL) < count * 2 / 3:
        return "too few contacts lie on metal for this count and spacing"
    return None


def _runs_on(other: FloatArray, distances: FloatArray, given_end: float) -> bool:
    """Say whether another row only adds a contact, which is not the one that was pointed at."""
    if len(other) != len(distances) + 1:
        return False
    is_same = np.abs(other[:-1] - distances).max() <= _LARGEST_SHIFT
    return bool(is_same and abs(distances[-1] - given_end) < abs(other[-1] - given_end))


def _best_even_row(profile: Profile) -> tuple[FloatArray, float]:
    """Return the row of evenly spaced contacts that fits best, and its summed contrast."""
    most = max(int(profile.line.length / SMALLEST_PITCH) + 1, 2)
    fits = [_best_fit(profile, np.linspace(0, 1, count)) for count in range(2, most + 1)]
    return max(fits, key=lambda fit: fit[1])
