"""Between contacts and volumes: the resection, and atlas labels."""

from collections.abc import Iterable, Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd
from nibabel.affines import apply_affine, voxel_sizes
from scipy import ndimage
from scipy.spatial import KDTree

from ..core.channels.contact_set import ContactSet
from ..core.channels.labels import ChannelContacts
from ..core.checks import check_number
from .volumes import as_image, read_volume, values_at


def resected_contacts(electrodes: pd.DataFrame, mask: Any, *, margin: float = 0.0) -> pd.DataFrame:
    """Find the contacts in, or within `margin` mm of, a resection mask.

    Parameters
    ----------
    electrodes : DataFrame
        As `read_electrodes` gives it.
    mask : path or nibabel image
        Non-zero where tissue was removed; above one half, if it holds fractions.
    margin : float
        The distance up to which a contact counts as resected.

    Returns
    -------
    DataFrame
        Each contact's ``distance`` in mm to the surface of the mask, 0 inside it, and whether
        it is ``resected``. Both are missing for a contact without a place.
    """
    check_number("margin", margin, at_least=0)
    mask, points = read_volume(mask), electrodes[list("xyz")].dropna()
    inside, distance = np.asanyarray(mask.dataobj) > 0.5, np.full(len(points), np.inf)
    extent = [np.flatnonzero(inside.any(axis=axes)) for axes in ((1, 2), (0, 2), (0, 1))]
    if len(extent[0]) and len(points):
        part = inside[tuple(slice(span[0], span[-1] + 1) for span in extent)]
        rim = np.argwhere(part & ~ndimage.binary_erosion(part)) + np.array(
            [span[0] for span in extent]
        )
        distance = _to_voxels(points.to_numpy(), rim, mask.affine)
        distance[values_at(mask, points.to_numpy()) > 0.5] = 0
    table = pd.DataFrame(
        {"distance": distance, "resected": pd.array(distance <= margin)}, points.index
    )
    return table.reindex(electrodes.index)


def _to_voxels(points: np.ndarray, voxels: np.ndarray, affine: np.ndarray) -> np.ndarray:
    """Return the mm to the nearest voxel's surface: in thick slices, its centre is much further."""
    tree, distances = KDTree(apply_affine(affine, voxels)), []
    reach = tree.query(points)[0] + np.linalg.norm(voxel_sizes(affine)) / 2
    for point, near in zip(
        apply_affine(np.linalg.inv(affine), points),
        tree.query_ball_point(points, reach),
        strict=True,
    ):
        gaps = (offsets := point - voxels[near]) - offsets.clip(-0.5, 0.5)
        distances.append(np.linalg.norm(gaps @ affine[:3, :3].T, axis=1).min())
    return np.array(distances)


def mask_from_contacts(
    electrodes: pd.DataFrame, resected: str | Iterable[str], image: Any, *, radius: float = 8.0
) -> Any:
    """Return an approximate resection mask, on the grid of `image`.

    It holds what lies within `radius` mm of a resected contact and nearer to it than to any other
    contact. It shows labels; it is no record of the surgery.
    """
    check_number("radius", radius, above=0)
    image = read_volume(image)
    known = ChannelContacts(electrodes.index)
    names = ContactSet.parse(resected, known.layout)
    known.check(names, "resected")
    points = electrodes[list("xyz")].dropna()
    chosen, data = points.index.isin(known.channels_with(names)), np.zeros(image.shape, np.uint8)
    tree, reach = KDTree(points), np.ceil(radius / voxel_sizes(image.affine)).astype(int) + 1
    cube = np.indices(tuple(2 * reach + 1)).reshape(3, -1).T - reach
    for centre in np.rint(apply_affine(np.linalg.inv(image.affine), points[chosen].to_numpy())):
        voxels = cube + centre.astype(int)
        voxels = voxels[((voxels >= 0) & (voxels < image.shape)).all(axis=1)]
        distance, nearest = tree.query(apply_affine(image.affine, voxels))
        data[tuple(voxels[(distance <= radius) & chosen[nearest]].T)] = 1
    return as_image(data, image.affine)


def atlas_labels(
    electrodes: pd.DataFrame, atlas: Any, *, names: Mapping[int, str] | None = None
) -> pd.Series:
    """Return the atlas label at each contact: ``Unknown`` outside tissue, missing without a place.

    `names` gives each value's name. By default they are FreeSurfer's, as for ``aparc+aseg.mgz``.
    """
    if names is None:
        names = {value: name for name, value in mne.read_freesurfer_lut()[0].items()}
    points = electrodes[list("xyz")].dropna()
    values = np.rint(values_at(read_volume(atlas), points.to_numpy())).astype(int).tolist()
    labels = [names.get(value, str(value) if value else "Unknown") for value in values]
    return pd.Series(labels, points.index, "str", name="label").reindex(electrodes.index)
