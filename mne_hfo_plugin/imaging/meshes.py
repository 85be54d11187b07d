"""Triangle meshes: their normals, their pieces, fewer triangles, and a shading of their folds."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..dsp.array_types import FloatArray, IntArray

_CELL_GROWTH = 1.05  # the least factor by which `decimate` widens its cells for another try
_BURIED_CELL = 3  # times as wide as a cell of the exposed surface
_SIGHT_RAY = 3.0  # mm; a ray's width, and how far behind its first vertex another counts as seen
_OPPOSITE = -0.5  # the cosine between two normals below which they belong to facing walls
_FOLD_SMOOTHING = 12  # rounds of averaging; they reach about 3 edges far, a gyrus of a coarse mesh
_FOLD_HEIGHT = 1.5  # mm above or below the smoothed surface; chosen by eye, like the two shades
_WALL_SHADE = 0.55  # of the brightness of a crest
_SULCUS_SHADE = 0.15  # of full brightness, so that the floor of a sulcus is not a hole


class Surface(NamedTuple):
    """Vertices in mm of scanner RAS, and triangles."""

    vertices: FloatArray
    faces: IntArray


def joined(*surfaces: Surface) -> Surface:
    """Return several surfaces as one."""
    vertices = np.zeros((0, 3))
    faces = np.zeros((0, 3), int)
    for surface in surfaces:
        faces = np.vstack([faces, surface.faces + len(vertices)])
        vertices = np.vstack([vertices, surface.vertices])
    return Surface(vertices, faces)


def with_faces(vertices: FloatArray, faces: IntArray) -> Surface:
    """Return the surface of some faces, without the vertices that none of them uses."""
    used = np.zeros(len(vertices), bool)
    used[faces] = True
    new_index = np.cumsum(used) - 1
    return Surface(vertices[used], new_index[faces])


def edges_of(faces: IntArray) -> IntArray:
    """Return the three edges of each face, as pairs of vertices in the order of its winding."""
    return faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def pieces(surface: Surface) -> IntArray:
    """Return, for each vertex, the number of the connected piece that it belongs to."""
    _, numbers = connected_components(_neighbours(surface), directed=False)
    return numbers


def outward_normals(surface: Surface) -> FloatArray:
    """Return each vertex's unit normal. It points out of a closed surface, however it is wound."""
    first, second, third = surface.vertices[surface.faces].swapaxes(0, 1)
    face_normals = np.cross(second - first, third - first)
    enclosed_volume = np.sum(first * face_normals)
    if enclosed_volume < 0:
        face_normals = -face_normals
    corner_normals = np.repeat(face_normals, 3, axis=0)
    normals = _sums(corner_normals, surface.faces.ravel(), len(surface.vertices))
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    return normals / np.where(lengths > 0, lengths, 1)


def decimate(surface: Surface, most_faces: int) -> Surface:
    """Return a surface with at most so many faces, by merging the vertices in each cell of a grid.

    Most of a brain's surface is buried in its sulci. The cells are wider there, which leaves more
    faces for what can be seen.
    """
    if len(surface.faces) <= most_faces:
        return surface
    exposed = _exposed(surface.vertices)
    normals = outward_normals(surface)
    exposed_faces = surface.faces[exposed[surface.faces].any(axis=1)]
    first, second, third = surface.vertices[exposed_faces].swapaxes(0, 1)
    area = np.linalg.norm(np.cross(second - first, third - first), axis=1).sum() / 2
    cell = np.sqrt(2 * area / most_faces)  # a flat surface has two faces in each cell
    while True:
        coarse = _merge_cells(surface, normals, exposed, cell)
        excess = len(coarse.faces) / most_faces
        if excess <= 1:
            return coarse
        cell *= max(np.sqrt(excess), _CELL_GROWTH)


def relief(surface: Surface) -> FloatArray:
    """Return a brightness up to 1 for each vertex: high on a gyrus and low in a sulcus.

    It needs no lamp, so it shows the folds from every side.
    """
    neighbours = _neighbours(surface)
    counts = np.maximum(neighbours.sum(axis=1), 1)[:, None]
    smooth = surface.vertices
    for _ in range(_FOLD_SMOOTHING):
        smooth = neighbours @ smooth / counts
    normals = outward_normals(surface)
    height = np.sum((surface.vertices - smooth) * normals, axis=1)
    exposure = (1 + np.tanh(height / _FOLD_HEIGHT)) / 2
    # The walls of a fold are darker than its crest, which faces away from the centre.
    from_centre = surface.vertices - surface.vertices.mean(axis=0)
    distance = np.linalg.norm(from_centre, axis=1)
    facing_out = np.sum(normals * from_centre, axis=1) / np.where(distance > 0, distance, 1)
    brightness = exposure * (_WALL_SHADE + (1 - _WALL_SHADE) * np.abs(facing_out))
    return _SULCUS_SHADE + (1 - _SULCUS_SHADE) * brightness / brightness.max()


def _neighbours(surface: Surface) -> sparse.csr_array:
    starts, ends = edges_of(surface.faces).T
    shape = (len(surface.vertices),) * 2
    one_way = sparse.csr_array((np.ones(len(starts)), (starts, ends)), shape=shape)
    return one_way + one_way.T


def _sums(rows: FloatArray, groups: IntArray, n_groups: int) -> FloatArray:
    return np.column_stack([np.bincount(groups, column, n_groups) for column in rows.T])


def _exposed(vertices: FloatArray) -> np.ndarray:
    """Say which vertices can be seen from beyond a face, an edge or a corner of a cube."""
    exposed = np.zeros(len(vertices), bool)
    for direction in product((-1.0, 0.0, 1.0), repeat=3):
        if direction <= (0, 0, 0):  # each line of sight is used once, from both of its ends
            continue
        _, _, axes = np.linalg.svd([direction])
        depth, *across = axes @ vertices.T
        rays = np.array([(place - place.min()) / _SIGHT_RAY for place in across]).astype(int)
        ray = np.ravel_multi_index(tuple(rays), rays.max(axis=1) + 1)
        for nearness in (depth, -depth):
            nearest = np.full(ray.max() + 1, -np.inf)
            np.maximum.at(nearest, ray, nearness)
            exposed |= nearest[ray] - nearness < _SIGHT_RAY
    return exposed


def _merge_cells(
    surface: Surface, normals: FloatArray, exposed: np.ndarray, cell: float
) -> Surface:
    widths = np.where(exposed, cell, _BURIED_CELL * cell)[:, None]
    cells = ((surface.vertices - surface.vertices.min(axis=0)) / widths).astype(int)
    cells = np.column_stack([cells, exposed])
    numbers = np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 1)
    # The two walls of a sulcus stay apart, or they would become one sheet without an inside.
    _, first_in_cell, cell_of = np.unique(numbers, return_index=True, return_inverse=True)
    is_other_wall = np.sum(normals * normals[first_in_cell[cell_of]], axis=1) < _OPPOSITE
    numbers = 2 * numbers + is_other_wall
    _, groups, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    vertices = _sums(surface.vertices, groups, len(counts)) / counts[:, None]
    faces = groups[surface.faces]
    has_three_corners = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
    return with_faces(vertices, faces[has_three_corners])
