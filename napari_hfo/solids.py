"""The brain and the resection as napari's surfaces, in its (S, A, R) axes."""

from typing import Any

import numpy as np

from mne_hfo_plugin.imaging.hemispheres import HEMISPHERES, hemisphere_of
from mne_hfo_plugin.imaging.meshes import (
    Surface,
    decimate,
    outward_normals,
    pieces,
    relief,
    with_faces,
)
from mne_hfo_plugin.imaging.surfaces import mask_surface
from mne_hfo_plugin.viewing.case import Case

#: Vertices, faces, and a colour for each vertex.
Mesh = tuple[np.ndarray, np.ndarray, np.ndarray]

_BRAIN_FACES = 60_000  # at most; without a graphics card, a frame's time grows with their number
_RESECTION_FACES = 10_000
_SHIELD_DEPTH = 0.25  # mm under the surface; more than the depth buffer's resolution
_BRAIN_TINT = np.array([1.0, 0.97, 0.94])
_RESECTION_TINT = np.array([0.12, 0.82, 0.63])  # the green of the mask in a slice
_RESECTION_SHADOW = 0.45  # of full brightness, on its underside
#: napari cannot hold a surface without faces, so an empty one is a single transparent face.
_NO_FACES = np.array([[0, 1, 2]])


def brain_mesh(case: Case, hemisphere: str | None = None) -> Mesh:
    """Return the brain, or one hemisphere, for a translucent layer that shows its near side only.

    A translucent mesh shows every face that is drawn before a nearer one, so that its far side
    can outshine its near side, and the brain reads as mirrored. Therefore an invisible copy comes
    first, just under the surface. It fills the depth buffer, and only the nearest faces pass it.
    """
    surface = case.surface
    if surface is not None and hemisphere is not None:
        surface = hemisphere_of(surface, case.midplane, hemisphere)
    if surface is None or not len(surface.faces):
        return empty_mesh(case)
    surface = decimate(surface, _BRAIN_FACES if hemisphere is None else _BRAIN_FACES // 2)
    shield = surface.vertices - _SHIELD_DEPTH * outward_normals(surface)
    if hemisphere is not None:
        # Slivers at the cut are thinner than the shield is deep, so it would stick out of them.
        inward = HEMISPHERES[hemisphere] * case.midplane.normal
        shortfall = _SHIELD_DEPTH - (shield - case.midplane.point) @ inward
        at_cut = (shortfall > 0) & (shortfall < 3 * _SHIELD_DEPTH)
        shield[at_cut] += shortfall[at_cut, None] * inward
    vertices = np.vstack([shield, surface.vertices])
    faces = np.vstack([surface.faces, surface.faces + len(shield)])
    colours = _opaque(relief(surface)[:, None] * _BRAIN_TINT)
    return vertices[:, ::-1], faces[:, ::-1], np.vstack([np.zeros_like(colours), colours])


def _opaque(colours: np.ndarray) -> np.ndarray:
    return np.column_stack([colours, np.ones(len(colours))])


def empty_mesh(case: Case) -> Mesh:
    """Return a mesh that shows nothing."""
    somewhere_in_view = case.midplane.point[::-1]
    return somewhere_in_view + np.eye(3), _NO_FACES, np.zeros((3, 4))


def put(layer: Any, mesh: Mesh) -> None:
    """Give a surface layer another mesh."""
    vertices, faces, colours = mesh
    was_visible = layer.visible
    layer.visible = False  # or it would be drawn with the new vertices and the old colours
    layer.data = (vertices, faces)
    layer.vertex_colors = colours
    layer.visible = was_visible


class Resection:
    """The surface of a case's mask as it now is, in one hemisphere or in both."""

    def __init__(self, case: Case, hemisphere: str | None = None) -> None:
        self._case = case
        surface = None if case.mask is None else mask_surface(case.mask)
        if surface is not None and hemisphere is not None:
            surface = hemisphere_of(surface, case.midplane, hemisphere)
        if surface is None:
            surface = Surface(np.zeros((0, 3)), np.zeros((0, 3), int))
        self._surface = decimate(surface, _RESECTION_FACES)
        self._piece = pieces(self._surface)
        #: The vertices, and the middle of each connected piece.
        self.vertices = self._surface.vertices[:, ::-1]
        middles = [self.vertices[self._piece == n].mean(axis=0) for n in np.unique(self._piece)]
        self.middles = np.reshape(middles, (-1, 3))

    def mesh(self, hidden_pieces: np.ndarray) -> Mesh:
        """Return the pieces that are not hidden, lit from above."""
        vertices, faces = self._surface
        surface = with_faces(vertices, faces[~hidden_pieces[self._piece[faces[:, 0]]]])
        if not len(surface.faces):
            return empty_mesh(self._case)
        upward = (1 + outward_normals(surface)[:, 2]) / 2
        light = _RESECTION_SHADOW + (1 - _RESECTION_SHADOW) * upward
        colours = _opaque(light[:, None] * _RESECTION_TINT)
        return surface.vertices[:, ::-1], surface.faces[:, ::-1], colours
