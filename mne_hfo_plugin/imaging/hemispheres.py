"""The plane between the hemispheres, and the part of a surface on one side of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from nibabel.affines import from_matvec
from scipy.optimize import minimize
from scipy.spatial import Delaunay, KDTree, QhullError

from ..dsp.array_types import FloatArray, IntArray
from .meshes import Surface, edges_of, joined, pieces, with_faces
from .surfaces import outline_points

#: The sign of `Midplane.offset` in each hemisphere.
HEMISPHERES = {"left": -1, "right": 1}
_MIRRORED_VERTICES = 1_500  # at most; they are matched again at every step
_TARGET_VERTICES = 30_000  # at most; about 2 mm apart on a brain
_UNMATCHED = 10.0  # mm; no vertex counts as further, since a cavity has no mirror image
_FIRST_STEP = 6.0  # mm and degrees, of the search
_LAST_STEP = 0.2
_LEAST_GAIN = 0.97  # of the upright plane's asymmetry; a round head would tilt the plane by chance
_MOST_TILT = 25.0  # degrees; a plane that leans further is not believed
_ON_MIDPLANE = 2.0  # mm; the plane is an estimate, so a nearer contact goes with its shaft
_ONE_SIDED_SHARE = 0.9  # of its vertices on one side make a piece a hemisphere already


@dataclass(frozen=True)
class Midplane:
    """A plane through `point`, whose unit `normal` points to the patient's right. In RAS."""

    point: FloatArray = field(default_factory=lambda: np.zeros(3))
    normal: FloatArray = field(default_factory=lambda: np.array([1.0, 0.0, 0.0]))

    def offset(self, points: FloatArray) -> FloatArray:
        """Return how many mm each point lies to the right of the plane; negative on the left."""
        return (points - self.point) @ self.normal

    @property
    def axes(self) -> FloatArray:
        """The head's own right, anterior and superior directions, as rows."""
        superior = np.cross(self.normal, [0.0, 1.0, 0.0])
        superior /= np.linalg.norm(superior)
        return np.array([self.normal, np.cross(superior, self.normal), superior])

    @property
    def straightening(self) -> FloatArray:
        """The rigid transform to the head's own axes, in which this plane is x = 0."""
        return from_matvec(self.axes, -self.axes @ self.point)


def midplane_of(image: Any) -> Midplane:
    """Return the midplane of the outline of an atlas or an MRI; x = 0 if the image is empty."""
    return _plane_of_symmetry(outline_points(image))


def find_midplane(surface: Surface) -> Midplane:
    """Return the midplane of a surface."""
    return _plane_of_symmetry(surface.vertices)


def contact_sides(
    places: pd.DataFrame, shafts: Mapping[str, Sequence[str]], midplane: Midplane
) -> pd.Series:
    """Return each contact's hemisphere, as its sign in `HEMISPHERES`."""
    offsets = pd.Series(midplane.offset(places[list("xyz")].to_numpy(float)), places.index)
    judged_by = offsets.copy()
    for names in shafts.values():
        unsure = [name for name in names if abs(offsets[name]) < _ON_MIDPLANE]
        judged_by[unsure] = offsets[list(names)].mean()
    signs = np.where(judged_by < 0, HEMISPHERES["left"], HEMISPHERES["right"])
    return pd.Series(signs, places.index)


def _plane_of_symmetry(vertices: FloatArray) -> Midplane:
    """Return the plane about which the outline of a brain or a head is most nearly symmetric.

    A head seldom lies straight in the scanner, so x = 0 may run through a hemisphere. Starting
    from the upright plane through the centre, the plane is shifted and tilted until the mirror
    images of the vertices lie nearest to the surface.
    """
    if not len(vertices):
        return Midplane()
    centre = vertices.mean(axis=0)
    sources = _thinned(vertices, _MIRRORED_VERTICES)
    tree = KDTree(_thinned(vertices, _TARGET_VERTICES))

    def plane_of(parameters: FloatArray) -> Midplane:
        shift, yaw, roll = parameters  # mm, degrees and degrees
        normal = np.array([1, np.tan(np.radians(yaw)), np.tan(np.radians(roll))])
        return Midplane(centre + np.array([shift, 0, 0]), normal / np.linalg.norm(normal))

    def asymmetry(parameters: FloatArray) -> float:
        plane = plane_of(parameters)
        images = sources - 2 * plane.offset(sources)[:, None] * plane.normal
        distances, _ = tree.query(images, distance_upper_bound=_UNMATCHED)
        return float(np.minimum(distances, _UNMATCHED).mean())

    first_tries = np.vstack([np.zeros(3), _FIRST_STEP * np.eye(3)])
    options = {"initial_simplex": first_tries, "xatol": _LAST_STEP, "fatol": np.inf}
    best = minimize(asymmetry, np.zeros(3), method="Nelder-Mead", options=options)
    is_believed = best.fun < _LEAST_GAIN * asymmetry(np.zeros(3))
    if not is_believed or np.abs(best.x[1:]).max() > _MOST_TILT:
        return Midplane(centre)
    return plane_of(best.x)


def hemisphere_of(surface: Surface, midplane: Midplane, side: str) -> Surface:
    """Return the ``left`` or the ``right`` part of a surface, closed where it was cut.

    A piece that lies on one side already, as FreeSurfer's surfaces do, is kept or dropped whole.
    """
    inward = HEMISPHERES[side] * midplane.offset(surface.vertices)
    piece = pieces(surface)
    share_inside = (np.bincount(piece, inward > 0) / np.bincount(piece))[piece]
    is_whole = share_inside >= _ONE_SIDED_SHARE
    is_cut = ~is_whole & (share_inside > 1 - _ONE_SIDED_SHARE)

    whole = with_faces(surface.vertices, surface.faces[is_whole[surface.faces[:, 0]]])
    cut_faces = surface.faces[(is_cut & (inward > 0))[surface.faces].any(axis=1)]
    on_plane = surface.vertices - midplane.offset(surface.vertices)[:, None] * midplane.normal
    flattened = np.where(inward[:, None] > 0, surface.vertices, on_plane)
    edges = edges_of(cut_faces)
    rim = edges[(inward[edges] <= 0).all(axis=1)]
    lid = _lid(flattened, rim, midplane)
    return joined(whole, with_faces(flattened, cut_faces), _facing_out(lid, midplane, side))


def _thinned(vertices: FloatArray, most: int) -> FloatArray:
    return vertices[:: 1 + len(vertices) // most]


def _lid(vertices: FloatArray, rim: IntArray, midplane: Midplane) -> Surface:
    """Return triangles that fill the loops which some edges make in the midplane.

    Through an open cut one would see the inside of the far wall, which reads as mirrored.
    """
    in_plane = vertices @ midplane.axes[1:].T
    corners = np.unique(rim)
    if len(corners) < 3:
        return joined()
    try:
        triangles = corners[Delaunay(in_plane[corners]).simplices]
    except QhullError:  # the corners lie on a line
        return joined()
    inside = _enclosed(in_plane[triangles].mean(axis=1), in_plane[rim])
    return with_faces(vertices, triangles[inside])


def _enclosed(points: FloatArray, segments: FloatArray) -> np.ndarray:
    """Say which 2D points lie within closed loops: a ray from them crosses an odd number."""
    crossings = np.zeros(len(points), int)
    x, y = points.T
    for (x0, y0), (x1, y1) in segments[segments[:, 0, 1] != segments[:, 1, 1]]:
        spans_ray = (y0 > y) != (y1 > y)
        crossings += spans_ray & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return crossings % 2 == 1


def _facing_out(lid: Surface, midplane: Midplane, side: str) -> Surface:
    """Wind a lid's triangles anticlockwise as seen from the other hemisphere."""
    first, second, third = lid.vertices[lid.faces].swapaxes(0, 1)
    faces_in = HEMISPHERES[side] * np.cross(second - first, third - first) @ midplane.normal > 0
    return Surface(lid.vertices, np.where(faces_in[:, None], lid.faces[:, ::-1], lid.faces))
