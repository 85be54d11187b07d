"""What a camera sees of a brain. Places and directions are in napari's (S, A, R) axes."""

import numpy as np
from scipy.spatial import KDTree

#: For each axis, where a camera at its low and at its high end looks from.
_VIEWPOINTS = (("below", "above"), ("behind", "the front"), ("the left", "the right"))
_RAY_RADIUS = 4.0  # mm; wider than the gaps between the vertices that are kept
_MOST_VERTICES = 20_000  # enough for that radius on a whole head, and quick while the view turns
_MIDLINE_MARGIN = 5.0  # mm; the midline is an estimate, so nearer than this is on neither side


def facing_axis(towards_camera: np.ndarray) -> int:
    """Return the axis that points most nearly at the camera, or away from it."""
    return int(np.abs(towards_camera).argmax())


def viewpoint(towards_camera: np.ndarray) -> str:
    """Return where the camera looks from, such as ``above`` or ``the left``."""
    axis = facing_axis(towards_camera)
    return _VIEWPOINTS[axis][int(towards_camera[axis] > 0)]


def behind_other_hemisphere(
    points: np.ndarray, vertices: np.ndarray, midline: float, towards_camera: np.ndarray
) -> np.ndarray:
    """Say which points have the other hemisphere's surface between them and the camera.

    Depth contacts lie inside the brain, so they must show through their own hemisphere.
    Through the other one, they would seem to lie on the wrong side.
    """
    vertices = vertices[:: 1 + len(vertices) // _MOST_VERTICES]
    hidden = np.zeros(len(points), bool)
    if not len(points):
        return hidden
    onto_screen = np.eye(3) - np.outer(towards_camera, towards_camera)
    tree = KDTree(vertices @ onto_screen, balanced_tree=False)
    rays = tree.query_ball_point(points @ onto_screen, _RAY_RADIUS)
    for row, (point, ray) in enumerate(zip(points, rays, strict=True)):
        if not ray:
            continue
        in_front = ((vertices[ray] - point) @ towards_camera).max()
        entry = point + max(in_front, 0) * towards_camera
        own_side = np.sign(point[2] - midline)
        hidden[row] = own_side * (entry[2] - midline) < -_MIDLINE_MARGIN
    return hidden
