"""What the 3D view shows of a case: the brain or one hemisphere, and nothing from its far side."""

from typing import Any

import numpy as np

from mne_hfo_plugin.imaging.hemispheres import HEMISPHERES, contact_sides
from mne_hfo_plugin.viewing.case import Case

from . import solids
from .camera import Screen, behind_other_hemisphere
from .layers import BRAIN, RESECTION, as_drawn, world


class BrainView:
    """Keeps the surfaces' layers up to date, and says which contacts they must not show."""

    def __init__(self, case: Case, made: dict[str, Any]) -> None:
        self._case = case
        self._layers = made
        self._contacts = world(as_drawn(case).places)
        self._meshes: dict[str | None, solids.Mesh] = {}
        self._vertices = np.zeros((0, 3))
        self._resection: solids.Resection | None = None
        #: ``left``, ``right``, or None for both.
        self.hemisphere: str | None = None
        #: The contacts that lie in the hemisphere that is not shown.
        self.left_out = np.zeros(len(self._contacts), bool)
        #: The pieces of the resection that the other hemisphere covers.
        self.hidden_pieces = np.zeros(0, bool)

    @property
    def points(self) -> np.ndarray:
        """The vertices of the surface that is shown, and the contacts that go with it."""
        return np.vstack([self._vertices, self._contacts[~self.left_out]])

    def show_hemisphere(self, side: str | None) -> None:
        """Show the ``left`` or the ``right`` hemisphere, or both for None."""
        if side == self.hemisphere:
            return
        self.hemisphere = side
        self._draw_brain()
        case = as_drawn(self._case)
        signs = contact_sides(case.places, case.shafts, case.midplane).to_numpy()
        self.left_out = np.zeros(len(signs), bool) if side is None else signs != HEMISPHERES[side]
        self.forget_resection()

    def prepare(self) -> None:
        """Give the brain's layer its first mesh. That is slow, so it waits until 3D is shown."""
        if BRAIN in self._layers and not self._meshes:
            self._draw_brain()

    def _draw_brain(self) -> None:
        side = self.hemisphere
        if side not in self._meshes:
            self._meshes[side] = solids.brain_mesh(self._case, side)
        solids.put(self._layers[BRAIN], self._meshes[side])
        self._vertices = _visible_vertices(self._meshes[side])

    def forget_resection(self) -> None:
        """Have the resection's surface made anew when it is next drawn."""
        self._resection = None

    def draw_resection(self, screen: Screen) -> None:
        """Show the pieces of the resection that the other hemisphere does not cover."""
        if RESECTION not in self._layers:
            return
        is_new = self._resection is None
        if self._resection is None:
            self._resection = solids.Resection(self._case, self.hemisphere)
        hidden = self.covered(self._resection.middles, screen)
        if is_new or not np.array_equal(hidden, self.hidden_pieces):
            self.hidden_pieces = hidden
            solids.put(self._layers[RESECTION], self._resection.mesh(hidden))

    def covered(self, points: np.ndarray, screen: Screen) -> np.ndarray:
        """Say which points the other hemisphere hides from the camera."""
        if self.hemisphere is not None or not len(self._vertices) or not len(points):
            return np.zeros(len(points), bool)
        return behind_other_hemisphere(points, self._vertices, self._case.midplane, screen)


def _visible_vertices(mesh: solids.Mesh) -> np.ndarray:
    vertices, _, colours = mesh
    return vertices[colours[:, 3] > 0]
