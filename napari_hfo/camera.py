"""What napari's camera sees, and how it is fitted. Places and directions are (S, A, R)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mne_hfo_plugin.imaging.hemispheres import Midplane

#: For each axis, where a camera at its low and at its high end looks from.
_VIEWPOINTS = (("below", "above"), ("behind", "the front"), ("the left", "the right"))
#: For each standard view, the direction to the camera and the direction that is up on the screen.
STANDARD_VIEWS = {
    "left": ((0, 0, -1), (1, 0, 0)),
    "right": ((0, 0, 1), (1, 0, 0)),
    "above": ((1, 0, 0), (0, 1, 0)),
    "below": ((-1, 0, 0), (0, 1, 0)),
    "front": ((0, 1, 0), (1, 0, 0)),
    "back": ((0, -1, 0), (1, 0, 0)),
}
_RAY_WIDTH = 6.0  # mm; wider than the gaps between the vertices of the surface that is drawn
_MIDLINE_MARGIN = 5.0  # mm; the midplane is an estimate, so nearer than this is on neither side


@dataclass(frozen=True)
class Screen:
    """How the world is projected on the canvas, without perspective."""

    #: Unit vectors of the world.
    right: np.ndarray
    up: np.ndarray
    towards_camera: np.ndarray
    #: The place in the middle of the canvas.
    centre: np.ndarray
    pixels_per_mm: float
    #: Width and height in pixels.
    size: np.ndarray

    def pixels(self, points: np.ndarray) -> np.ndarray:
        """Return how many pixels each point lies right of, and above, the canvas's middle."""
        return (points - self.centre) @ np.array([self.right, self.up]).T * self.pixels_per_mm

    def steps(self, pixels: np.ndarray) -> np.ndarray:
        """Return the steps in the world that move a point by so many pixels."""
        return pixels @ np.array([self.right, self.up]) / self.pixels_per_mm


def head_axes(midplane: Midplane) -> np.ndarray:
    """Return the head's own superior, anterior and right directions, as rows."""
    return midplane.axes[::-1, ::-1]


def facing_axis(towards_camera: np.ndarray) -> int:
    """Return the axis that points most nearly at the camera, or away from it."""
    return int(np.abs(towards_camera).argmax())


def viewpoint(towards_camera: np.ndarray) -> str:
    """Return where the camera looks from, such as ``above`` or ``the left``."""
    axis = facing_axis(towards_camera)
    return _VIEWPOINTS[axis][int(towards_camera[axis] > 0)]


def behind_other_hemisphere(
    points: np.ndarray, vertices: np.ndarray, midplane: Midplane, screen: Screen
) -> np.ndarray:
    """Say which points have the other hemisphere's surface between them and the camera.

    Depth contacts lie inside the brain, so they must show through their own hemisphere.
    Through the other one, they would seem to lie on the wrong side.
    """
    entries = points + _tissue_in_front(points, vertices, screen)[:, None] * screen.towards_camera
    own_side = np.sign(midplane.offset(points[:, ::-1]))
    return own_side * midplane.offset(entries[:, ::-1]) < -_MIDLINE_MARGIN


def _tissue_in_front(points: np.ndarray, vertices: np.ndarray, screen: Screen) -> np.ndarray:
    """Return the mm from each point to the surface nearest to the camera, or 0 if it is clear."""
    everything = np.vstack([points, vertices]).T
    rays = np.array([screen.right, screen.up]) @ everything / _RAY_WIDTH
    rays = (rays - rays.min(axis=1, keepdims=True)).astype(int)
    ray_numbers = np.ravel_multi_index(tuple(rays), rays.max(axis=1) + 1)
    nearness = screen.towards_camera @ everything
    nearest = np.full(ray_numbers.max() + 1, -np.inf)
    np.maximum.at(nearest, ray_numbers, nearness)
    return (nearest[ray_numbers] - nearness)[: len(points)]


_MARGIN = 18  # pixels left free on each side, for the letters of the sides
_CAPTION_HEIGHT = 70  # pixels more at the top, for the four lines of a caption
_LEAST_SHARE = 0.5  # of the canvas that the picture gets, however small the canvas is
_LEAST_EXTENT = 30.0  # mm; so that a single contact does not fill the canvas


def screen_of(viewer: Any) -> Screen:
    """Return the present projection of a viewer whose world has three axes."""
    camera = viewer.scene.camera
    if viewer.dims.ndisplay == 3:
        towards_camera = -np.array(camera.view_direction)
        up = np.array(camera.up_direction)
        right = np.cross(towards_camera, up)  # (S, A, R) is left-handed
        centre = np.array(camera.center)
    else:
        towards_camera, up, right = np.eye(3)[list(viewer.dims.order)]
        centre = camera.center[1] * up + camera.center[2] * right
        if camera.orientation[-1] == "left":
            right = -right
    height, width = viewer.canvas.size
    return Screen(right, up, towards_camera, centre, camera.zoom, np.array([width, height]))


class Framing:
    """Fits the camera to some points, and keeps that fit when the canvas changes its size."""

    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self._extent: np.ndarray | None = None  # mm across and up the screen
        self._fitted_zoom = 1.0
        viewer.canvas.events.size.connect(self._on_resize)

    def fit(self, points: np.ndarray) -> None:
        """Centre and zoom so that the points fill the canvas. The camera does not turn."""
        screen = screen_of(self._viewer)
        axes = np.array([screen.towards_camera, screen.up, screen.right])
        seen = points @ axes.T
        middle = (seen.min(axis=0) + seen.max(axis=0)) / 2
        self._extent = np.maximum(np.ptp(seen, axis=0)[[2, 1]], _LEAST_EXTENT)
        self._fitted_zoom = self._zoom_for(self._extent)
        middle[1] += _CAPTION_HEIGHT / 2 / self._fitted_zoom
        camera = self._viewer.scene.camera
        dims = self._viewer.dims
        centre = middle @ axes
        camera.center = tuple(centre) if dims.ndisplay == 3 else (0, *centre[list(dims.displayed)])
        camera.zoom = self._fitted_zoom

    def _zoom_for(self, extent: np.ndarray) -> float:
        size = np.maximum(self._viewer.canvas.size[::-1], 1)
        free = np.maximum(size - 2 * _MARGIN - [0, _CAPTION_HEIGHT], _LEAST_SHARE * size)
        return float(np.min(free / extent))

    def _on_resize(self, event: Any = None) -> None:
        """Grow and shrink the image with the canvas, keeping what the user zoomed in on."""
        if self._extent is None or min(self._viewer.canvas.size) <= 0:
            return
        camera = self._viewer.scene.camera
        magnification = camera.zoom / self._fitted_zoom
        self._fitted_zoom = self._zoom_for(self._extent)
        camera.zoom = self._fitted_zoom * magnification
