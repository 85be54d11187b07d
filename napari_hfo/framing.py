"""napari's camera: what it projects where, and how it is fitted to what is shown."""

from typing import Any

import numpy as np

from .line_of_sight import Screen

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
