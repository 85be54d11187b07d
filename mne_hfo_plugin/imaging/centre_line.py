"""Following a depth electrode, which may be bent, through a CT."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.interpolate import BSpline, make_smoothing_spline

from ..dsp.array_types import FloatArray
from .volumes import interpolate

#: How far a given end may lie from the centre of its contact, in mm.
END_TOLERANCE = 3.0
_LARGEST_BEND = 10.0  # mm from the straight line between the ends
_OVERHANG = 15.0  # mm beyond each end, to see whether the metal goes on
_STATION_STEP = 1.0  # mm between the cross-sections in which the shaft is looked for
_PIXEL = 0.5  # mm, within a cross-section
_FINE_STEP = 0.1  # mm between the points of the finished line
_CONTACT_BLUR = 0.5  # mm; about a contact's radius
_SURROUND_BLUR = 2.0  # mm; what is wider than this, such as bone, is subtracted
_FULL_REWARD = 0.7  # of a typical contact's brightness
_END_COST = 0.3  # for each mm by which the path misses a given end
_SIDESTEP_COST = 0.15  # of moving one pixel sideways, where a cross-section on metal earns 1
_CENTRING_WIDTH = 0.9  # mm; narrow, so that a neighbouring shaft has little pull
_CENTRING_ROUNDS = 6
_STIFFNESS = 40.0  # mm³; the spline then smooths over about one contact to each side
_LEAST_WEIGHT = 1e-4  # a spline needs every weight above zero


def perpendiculars(direction: FloatArray) -> FloatArray:
    """Return, as rows, two unit vectors at right angles to a unit vector and to each other."""
    least_aligned_axis = np.eye(3)[np.abs(direction).argmin()]
    first = np.cross(direction, least_aligned_axis)
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(direction, first)])


@dataclass(frozen=True)
class CentreLine:
    """A shaft's axis, which runs on beyond both ends."""

    #: Closely spaced points, in mm.
    points: FloatArray
    #: Each point's distance along the line from the first given end, in mm.
    distances: FloatArray
    #: The distance of the other given end.
    length: float
    #: Two unit vectors across the shaft.
    across: FloatArray

    def at(self, distances: FloatArray) -> FloatArray:
        """Return the points at some distances along the line."""
        coordinates = [np.interp(distances, self.distances, axis) for axis in self.points.T]
        return np.stack(coordinates, axis=-1)

    def around(self, ct: Any, radius: float, n_angles: int = 12) -> FloatArray:
        """Return the CT on a circle around each point of the line, as points by angles."""
        angles = np.linspace(0, 2 * np.pi, n_angles, endpoint=False)
        circle = radius * np.column_stack([np.cos(angles), np.sin(angles)]) @ self.across
        return interpolate(ct, self.points[:, None] + circle)


def follow_shaft(ct: Any, first: FloatArray, last: FloatArray, pitch: float) -> CentreLine:
    """Return the smooth line between two ends that stays on the most metal.

    ``pitch`` is roughly the distance between contacts, in mm.
    """
    chord = float(np.linalg.norm(last - first))
    direction = (last - first) / chord
    across = perpendiculars(direction)
    stations = np.arange(-END_TOLERANCE, chord + END_TOLERANCE, _STATION_STEP)
    offsets = np.arange(-_LARGEST_BEND, _LARGEST_BEND + _PIXEL / 2, _PIXEL)
    plane = np.stack(np.meshgrid(offsets, offsets, indexing="ij"), axis=-1)
    on_chord = first + stations[:, None] * direction
    sections = interpolate(ct, on_chord[:, None, None] + plane @ across)

    stations_per_contact = int(np.ceil(pitch / _STATION_STEP))
    thin_metal = _thin_metal(sections, stations_per_contact)
    # With the gaps between contacts closed, a neighbour with more or brighter ones earns no more.
    unbroken = ndimage.maximum_filter1d(thin_metal, stations_per_contact, axis=0)
    path = _best_path(np.minimum(unbroken / _FULL_REWARD, 1), plane, stations, chord)
    bend = _smooth_bend(thin_metal, plane, stations, path)

    along = np.arange(-_OVERHANG, chord + _OVERHANG, _FINE_STEP)
    within = np.clip(along, stations[0], stations[-1])
    sideways = bend(within) + bend(within, 1) * (along - within)[:, None]  # straight on outside
    points = first + along[:, None] * direction + sideways @ across
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    distances = np.concatenate([[0], np.cumsum(steps)])
    start, stop = np.interp([0, chord], along, distances)
    return CentreLine(points, distances - start, stop - start, across)


def _thin_metal(sections: FloatArray, stations_per_contact: int) -> FloatArray:
    """Keep what is bright and thin in each cross-section, scaled so that a contact is about 1."""
    sharp = ndimage.gaussian_filter(sections, _CONTACT_BLUR / _PIXEL, axes=(1, 2))
    surround = ndimage.gaussian_filter(sections, _SURROUND_BLUR / _PIXEL, axes=(1, 2))
    thin = np.maximum(sharp - surround, 0)
    peaks = ndimage.maximum_filter1d(thin.max(axis=(1, 2)), stations_per_contact)
    return thin / max(float(np.median(peaks)), 1.0)


def _best_path(
    reward: FloatArray, plane: FloatArray, stations: FloatArray, chord: float
) -> FloatArray:
    """Return the sideways offset, at each station, of the path that earns most.

    This is dynamic programming. The path moves at most one pixel from a station to the next, and
    passes near both given ends.
    """
    reward = reward.copy()
    reward[(stations < 0) | (stations > chord)] = 0
    off_chord = np.linalg.norm(plane, axis=-1)
    missing_an_end = np.where(off_chord > END_TOLERANCE, np.inf, _END_COST * off_chord)
    for end in (0, chord):
        reward[np.abs(stations - end).argmin()] -= missing_an_end

    moves = np.array(list(product((-1, 0, 1), repeat=2)))
    costs = _SIDESTEP_COST * np.linalg.norm(moves, axis=1)
    size = len(plane)
    total = reward[0]
    best_moves = []
    for section in reward[1:]:
        padded = np.pad(total, 1, constant_values=-np.inf)
        arrivals = np.array([padded[i : i + size, j : j + size] for i, j in moves + 1])
        arrivals -= costs[:, None, None]
        best_moves.append(arrivals.argmax(axis=0))
        total = arrivals.max(axis=0) + section

    pixels = [np.array(np.unravel_index(total.argmax(), total.shape))]
    for choice in reversed(best_moves):
        pixels.append(pixels[-1] + moves[choice[tuple(pixels[-1])]])
    rows, columns = np.array(pixels[::-1]).T
    return plane[rows, columns]


def _smooth_bend(
    thin_metal: FloatArray, plane: FloatArray, stations: FloatArray, path: FloatArray
) -> BSpline:
    """Return a spline of the sideways offset, centred on the metal to less than a pixel."""
    for _ in range(_CENTRING_ROUNDS):
        squared_distances = ((plane - path[:, None, None]) ** 2).sum(axis=-1)
        window = np.exp(-squared_distances / (2 * _CENTRING_WIDTH**2))
        nearby = thin_metal * window + np.finfo(float).eps * window
        mass = nearby.sum(axis=(1, 2))
        centres = np.einsum("sij,ijk->sk", nearby, plane) / mass[:, None]
        typical_mass = np.percentile(mass, 80)
        weights = np.clip((mass / typical_mass) ** 2, _LEAST_WEIGHT, 1)
        splines = [make_smoothing_spline(stations, c, weights, _STIFFNESS) for c in centres.T]
        coefficients = np.column_stack([spline.c for spline in splines])
        bend = BSpline(splines[0].t, coefficients, splines[0].k)
        path = bend(stations)
    return bend
