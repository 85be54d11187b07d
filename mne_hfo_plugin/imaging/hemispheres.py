"""The plane between the hemispheres, and the part of a surface on one side of it."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from ..dsp.compiled import FloatArray, IntArray
from .meshes import Surface, edges_of, joined, pieces, with_faces

#: The sign of `Midplane.offset` in each hemisphere.
HEMISPHERES = {"left": -1, "right": 1}
_MIRRORED_VERTICES = 1_500  # at most; they are matched again in every round
_TARGET_VERTICES = 30_000  # at most; about 2 mm apart on a brain
_ROUNDS = 40
_MATCHED_SHARE = 0.8  # the other vertices may lie on a cavity or a lesion that has no mirror image
_MOST_TILT = 25.0  # degrees; a plane that leans further is not believed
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


def find_midplane(surface: Surface) -> Midplane:
    """Return the plane about which a brain or a head is most nearly symmetric.

    A head seldom lies straight in the scanner, so x = 0 may run through a hemisphere. Starting
    from the upright plane through the centre, each round mirrors the vertices, pairs each with
    the vertex nearest to its image, and takes the plane that best mirrors those pairs.
    """
    upright = Midplane(surface.vertices.mean(axis=0))
    sources = _thinned(surface.vertices, _MIRRORED_VERTICES)
    targets = _thinned(surface.vertices, _TARGET_VERTICES)
    tree = KDTree(targets)
    plane = upright
    for _ in range(_ROUNDS):
        images = sources - 2 * plane.offset(sources)[:, None] * plane.normal
        distances, nearest = tree.query(images)
        matched = distances <= np.quantile(distances, _MATCHED_SHARE)
        plane = _best_mirror(sources[matched], targets[nearest[matched]])
    if plane.normal[0] < np.cos(np.radians(_MOST_TILT)):
        return upright
    return plane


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


def _best_mirror(points: FloatArray, partners: FloatArray) -> Midplane:
    """Return the plane that mirrors points onto their partners with the least squared error."""
    middles = (points + partners) / 2
    centre = middles.mean(axis=0)
    steps = (points - partners) / 2
    # The normal runs along the steps between partners, and across the spread of their middles.
    cost = (middles - centre).T @ (middles - centre) - steps.T @ steps
    normal = np.linalg.eigh(cost).eigenvectors[:, 0]
    return Midplane(centre, normal if normal[0] > 0 else -normal)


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
