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
from ..core.channels.labels import ChannelContacts, layout_with
from ..core.checks import check_number
from ..core.choices import RESECTION_MARGIN
from ..core.layout import Layout
from .volumes import as_image, cropped, read_volume, values_at

IN_MASK = 0.5  # a voxel with a higher value was removed
#: FreeSurfer's numbers for the left and the right cerebral white matter, whole or in parcels.
_WHITE_MATTER = ([2, *range(3000, 3036), 5001], [41, *range(4000, 4036), 5002])
#: Each is about a fifth of the labelled voxels. In any other image those numbers are rare.
_LEAST_WHITE_MATTER = 0.1
#: An excerpt may hold only grey matter: nuclei, hippocampi and amygdalae, and the cortex's parcels.
_GREY_MATTER = [10, 11, 12, 13, 17, 18, 26, 49, 50, 51, 52, 53, 54, 58]
_GREY_MATTER += [*range(1000, 1036), *range(2000, 2036)]


def resected_contacts(
    electrodes: pd.DataFrame, mask: Any, *, margin: float = RESECTION_MARGIN
) -> pd.DataFrame:
    """Find the contacts in, or within ``margin`` mm of, a resection mask.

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

    See Also
    --------
    mask_from_contacts : The other way, from contacts to a mask.
    mne_hfo_plugin.resection_ratio : The share of the HFO area that was resected.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> head = hfo.simulation.simulate_head(["HL1", "HL2", "HR1"], voxel_size=4)
    >>> mask = hfo.imaging.mask_from_contacts(head.electrodes, "HL1-2", head.mri)
    >>> hfo.imaging.resected_contacts(head.electrodes, mask)["resected"].tolist()
    [True, True, False]
    """
    check_number("margin", margin, at_least=0)
    mask = read_volume(mask)
    points = electrodes[list("xyz")].dropna()
    removed = np.asanyarray(mask.dataobj) > IN_MASK
    distance = np.full(len(points), np.inf)
    if removed.any() and len(points):
        distance = _distance_to_voxels(points.to_numpy(), _rim_voxels(removed), mask.affine)
        distance[values_at(mask, points.to_numpy()) > IN_MASK] = 0
    columns = {"distance": distance, "resected": pd.array(distance <= margin)}
    return pd.DataFrame(columns, points.index).reindex(electrodes.index)


def _rim_voxels(mask: np.ndarray) -> np.ndarray:
    """Return the indices of a mask's outermost voxels. Only the box around it is eroded."""
    box, corner = cropped(mask)
    return np.argwhere(box & ~ndimage.binary_erosion(box)) + corner


def _distance_to_voxels(points: np.ndarray, voxels: np.ndarray, affine: np.ndarray) -> np.ndarray:
    """Return the mm to the nearest voxel's surface: in thick slices, its centre is much further."""
    tree = KDTree(apply_affine(affine, voxels))
    to_nearest_centre, _ = tree.query(points)
    half_diagonal = np.linalg.norm(voxel_sizes(affine)) / 2
    candidates = tree.query_ball_point(points, to_nearest_centre + half_diagonal)
    distances = []
    for point, near in zip(apply_affine(np.linalg.inv(affine), points), candidates, strict=True):
        to_centres = point - voxels[near]
        to_surfaces = to_centres - to_centres.clip(-0.5, 0.5)
        distances.append(np.linalg.norm(to_surfaces @ affine[:3, :3].T, axis=1).min())
    return np.array(distances)


def mask_from_contacts(
    electrodes: pd.DataFrame, resected: str | Iterable[str], image: Any, *, radius: float = 8.0
) -> Any:
    """Return an approximate resection mask around the resected contacts.

    It holds what lies within ``radius`` mm of a resected contact and nearer to it than to any other
    contact. It shows labels; it is no record of the surgery.

    Parameters
    ----------
    electrodes : DataFrame
        As `read_electrodes` gives it.
    resected : str or list of str
        The resected contacts, or ranges of them such as ``"HL1-4"``.
    image : path or nibabel image
        The image whose grid the mask gets.
    radius : float
        In mm.

    Returns
    -------
    nibabel.Nifti1Image
        1 inside the mask, and 0 elsewhere.

    See Also
    --------
    resected_contacts : The other way, from a mask to contacts.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> head = hfo.simulation.simulate_head(["HL1", "HL2", "HR1"], voxel_size=4)
    >>> mask = hfo.imaging.mask_from_contacts(head.electrodes, "HR1", head.mri)
    >>> hfo.imaging.resected_contacts(head.electrodes, mask).query("resected").index.tolist()
    ['HR1']
    """
    check_number("radius", radius, above=0)
    image = read_volume(image)
    known = ChannelContacts(electrodes.index)
    names = ContactSet.parse(resected, known.layout)
    known.check(names, "resected")
    points = electrodes[list("xyz")].dropna()
    is_resected = points.index.isin(known.channels_with(names))
    centres = apply_affine(np.linalg.inv(image.affine), points[is_resected].to_numpy())
    reach = np.ceil(radius / voxel_sizes(image.affine)).astype(int) + 1
    cube = np.indices(tuple(2 * reach + 1)).reshape(3, -1).T - reach
    tree = KDTree(points)
    data = np.zeros(image.shape, np.uint8)
    for centre in np.rint(centres).astype(int):
        voxels = cube + centre
        voxels = voxels[((voxels >= 0) & (voxels < image.shape)).all(axis=1)]
        distance, nearest = tree.query(apply_affine(image.affine, voxels))
        removed = voxels[(distance <= radius) & is_resected[nearest]]
        data[tuple(removed.T)] = 1
    return as_image(data, image.affine)


def atlas_labels(
    electrodes: pd.DataFrame, atlas: Any, *, names: Mapping[int, str] | None = None
) -> pd.Series:
    """Return the atlas's label at each contact.

    Parameters
    ----------
    electrodes : DataFrame
        As `read_electrodes` gives it.
    atlas : path or nibabel image
        A volume of whole numbers, on the MRI.
    names : dict or None
        The name of each number. By default they are FreeSurfer's, as for ``aparc+aseg.mgz``.

    Returns
    -------
    Series
        The labels by contact: ``Unknown`` outside tissue, and missing without a place.

    See Also
    --------
    resected_contacts : The contacts in a mask.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> head = hfo.simulation.simulate_head(["HL1", "HL2", "HR1"], voxel_size=4)
    >>> atlas = hfo.imaging.mask_from_contacts(head.electrodes, "HL1-2", head.mri)
    >>> hfo.imaging.atlas_labels(head.electrodes, atlas, names={1: "Hippocampus"}).tolist()
    ['Hippocampus', 'Hippocampus', 'Unknown']
    """
    if names is None:
        numbers, _ = mne.read_freesurfer_lut()
        names = {number: name for name, number in numbers.items()}
    points = electrodes[list("xyz")].dropna()
    values = np.rint(values_at(read_volume(atlas), points.to_numpy())).astype(int).tolist()
    labels = [names.get(value, str(value) if value else "Unknown") for value in values]
    return pd.Series(labels, points.index, "str", name="label").reindex(electrodes.index)


def named_regions(electrodes: pd.DataFrame, atlas: Any) -> pd.Series | None:
    """Return `atlas_labels` if the atlas is numbered as FreeSurfer's are, and otherwise None.

    A skull-stripped image or another atlas may serve for the brain's outline, but FreeSurfer's
    names for its values would be nonsense that looks right.
    """
    atlas = read_volume(atlas)
    values = np.asanyarray(atlas.dataobj)
    labels = values[values > 0]
    least = _LEAST_WHITE_MATTER * len(labels)
    has_white_matter = all(np.isin(labels, side).sum() > least for side in _WHITE_MATTER)
    is_freesurfers = has_white_matter or np.isin(labels, _GREY_MATTER).all()
    return atlas_labels(electrodes, atlas) if is_freesurfers else None


def channel_regions(regions: pd.Series, channels: Iterable[str], layout: Layout) -> pd.Series:
    """Return each channel's region from its contacts': both, as ``A / B``, where they differ."""
    channels = list(channels)
    key = layout_with(regions.index, layout_with(channels, layout)).key
    by_contact = {key(str(name)): region for name, region in regions.dropna().items()}
    named = {}
    for channel in channels:
        ends = [by_contact.get((end,)) for end in key(channel)]
        if any(ends):
            named[channel] = " / ".join(dict.fromkeys(end or "no place" for end in ends))
    return pd.Series(named, channels, "str", name="region")
