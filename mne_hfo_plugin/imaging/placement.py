"""Placing a depth electrode's contacts from its two ends."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from nibabel.affines import voxel_sizes

from ..core.checks import check_number
from ..core.errors import HFOError, ParameterError, warn
from ..dsp.array_types import FloatArray
from .centre_line import follow_shaft
from .contact_row import DOUBTFUL, LEAST_METAL, NO_METAL, UNSNAPPED, Profile, fit_row
from .shaft_checks import warn_of_exchanged_ends
from .volumes import interpolate, is_within, read_volume

_CLOSEST_CONTACTS = 1.0  # mm; closer ones come from a slip of the hand or a wrong unit
_LONGEST_SHAFT = 250.0  # mm; longer than a head
_COARSEST_VOXEL = 1.5  # mm; a contact is about 2 mm long
_SNAP_REACH = 2.0  # mm from the given point
_SNAP_STEP = 0.25  # mm
_SNAP_WIDTH = 1.0  # mm; the window that is centred on a contact
_SNAP_ROUNDS = 20
_SHELL = (2.5, 3.5)  # mm from a contact, where its surroundings are measured
_SHELL_PERCENTILE = 75  # the shaft itself fills less than a quarter of the shell


def place_contacts(
    shaft: str,
    first: Sequence[float] | FloatArray,
    last: Sequence[float] | FloatArray,
    count: int,
    *,
    ct: Any = None,
    gaps: Sequence[float] | None = None,
    mri: Any = None,
) -> pd.DataFrame:
    r"""Place a depth electrode's contacts between its two ends, and snap them to a CT's metal.

    Snapping was tried on synthetic CTs and on one real CT. Look at every contact on the image. A
    contact that is not clearly on metal, and a count that does not fit the metal, are named in a
    warning. There is also a warning if the image shows ``first`` to be the outer end. The ends are
    never exchanged for you, since some centres number contacts from the outside.

    Parameters
    ----------
    shaft : str
        The electrode's name. Its contacts are numbered from 1.
    first : array of shape (3,)
        The place of contact 1, at the tip, in mm of scanner RAS. It may be about 2 mm off.
    last : array of shape (3,)
        The place of the last contact, likewise.
    count : int
        The number of contacts from ``first`` to ``last``, both included.
    ct : path, nibabel image or None
        A CT in Hounsfield units, in the frame of the two ends. `move_volume` brings it into the
        MRI's frame. Without a CT, the contacts lie on the straight line between the ends.
    gaps : list of float or None
        The ``count - 1`` distances from each contact to the next, if they are not all equal.
        Only their proportions are used.
    mri : path, nibabel image or None
        An MRI in the frame of the two ends. Without a CT, it serves to check which end is the tip.

    Returns
    -------
    DataFrame
        ``x``, ``y`` and ``z`` in mm, indexed by contact, and each contact's ``placement``:
        ``"on metal"``, ``"no metal"``, ``"doubtful"``, or without a CT ``"not snapped"``.

    See Also
    --------
    snap_contact : Snap one contact.
    write_electrodes : Save the contacts.

    Notes
    -----
    The shaft is followed as the smooth line that stays on the most thin metal, up to 10 mm from
    the straight line. Let :math:`m(s)` be the CT's brightness above its surroundings at the
    distance :math:`s` along that line. The contacts keep the proportions of their gaps, and their
    row is shifted and stretched to maximise

    .. math:: \sum_k m(s_k) - \frac{m(s_k - g_{k-1}/2) + m(s_k + g_k/2)}{2},

    where :math:`s_k` is the place of contact :math:`k`, and :math:`g_k` is the gap after it. Each
    end takes its one gap for both. A row whose first contact lies on metal is preferred.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> contacts = hfo.imaging.place_contacts("HL", (-18, 12, -16), (-33, 12, -16), 4)
    >>> contacts["x"].to_dict()
    {'HL1': -18.0, 'HL2': -23.0, 'HL3': -28.0, 'HL4': -33.0}
    """
    check_number("count", count, at_least=2, whole=True)
    start = _checked_point("first", first)
    stop = _checked_point("last", last)
    length = float(np.linalg.norm(stop - start))
    if length > _LONGEST_SHAFT or length < _CLOSEST_CONTACTS * (count - 1):
        raise ParameterError(
            f"The ends are {length:.3g} mm apart, which does not suit {count} contacts. "
            "Give the first and the last contact, in mm."
        )
    names = pd.Index(contact_names(shaft, count), name="contact")
    fractions = _fractions(count, gaps)
    straight: FloatArray = start + fractions[:, None] * (stop - start)
    if ct is None:
        table = pd.DataFrame(straight, names, list("xyz")).assign(placement=UNSNAPPED)
    else:
        ct = read_volume(ct)
        _check_inside(ct, start, f"The place of {names[0]}")
        _check_inside(ct, stop, f"The place of {names[-1]}")
        if (voxel := voxel_sizes(ct.affine).max()) > _COARSEST_VOXEL:
            warn(f"The CT's slices are {voxel:.2g} mm thick, so contacts may be over 1 mm off.")
        line = follow_shaft(ct, start, stop, length / (count - 1))
        row = fit_row(Profile(ct, line), fractions)
        points = line.at(row.distances)
        if set(row.placements) == {NO_METAL}:  # the line followed noise
            points = straight
        table = pd.DataFrame(points, names, list("xyz")).assign(placement=row.placements)
        _warn_of_doubts(shaft, table["placement"], row.doubt)
    if ct is not None:
        warn_of_exchanged_ends(list(names), start, stop, ct)
    elif mri is not None:
        warn_of_exchanged_ends(list(names), start, stop, read_volume(mri))
    table.attrs["frame"] = "scanner"
    return table


def snap_contact(point: Sequence[float] | FloatArray, ct: Any) -> FloatArray:
    """Move a point to the centre of the contact that lies within 2 mm of it on a CT.

    Where contacts have merged in the image, one contact alone shows its place along the shaft
    poorly, and `place_contacts` does better.

    Parameters
    ----------
    point : array of shape (3,)
        A place in mm of scanner RAS.
    ct : path or nibabel image
        A CT in Hounsfield units, in the same frame.

    Returns
    -------
    array of shape (3,)
        The centre of the metal.

    Raises
    ------
    HFOError
        If there is no contact near the point.

    See Also
    --------
    place_contacts : Place a whole shaft.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> import nibabel as nib
    >>> import numpy as np
    >>> voxels = np.zeros((20, 20, 20))
    >>> voxels[9:12, 10, 10] = 3000
    >>> ct = nib.Nifti1Image(voxels, np.eye(4))
    >>> hfo.imaging.snap_contact((10, 11, 9), ct).round().tolist()
    [10.0, 10.0, 10.0]
    """
    given = _checked_point("point", point)
    ct = read_volume(ct)
    _check_inside(ct, given, "The point")
    steps = np.arange(-_SHELL[1], _SHELL[1] + _SNAP_STEP / 2, _SNAP_STEP)
    cube = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    radii = np.linalg.norm(cube, axis=1)
    ball = cube[radii <= _SNAP_REACH]
    shell = cube[(radii >= _SHELL[0]) & (radii <= _SHELL[1])]
    window = np.exp(-(ball**2).sum(axis=1) / (2 * _SNAP_WIDTH**2))

    centre = given
    for _ in range(_SNAP_ROUNDS):
        values = interpolate(ct, centre + ball)
        weights = window * (values - values.min()) ** 2
        if weights.any():
            centre = centre + weights @ ball / weights.sum()
    surround = np.percentile(interpolate(ct, centre + shell), _SHELL_PERCENTILE)
    brightness = interpolate(ct, centre[None])[0] - surround
    if brightness < LEAST_METAL or np.linalg.norm(centre - given) > _SNAP_REACH + _SNAP_STEP:
        raise HFOError(
            f"No contact stands out on the CT within {_SNAP_REACH:g} mm of that point. "
            "Choose a point nearer to the metal, or place the contact without snapping."
        )
    return centre


def contact_names(shaft: str, count: int) -> list[str]:
    """Return the names of a shaft's contacts."""
    if not isinstance(shaft, str) or not shaft.strip() or not shaft.isprintable():
        raise ParameterError(f"shaft must be a name, such as 'HL'; got {shaft!r}.")
    shaft = shaft.strip()
    # Without the dash, contact 1 of RAF1 would be contact 11 of RAF.
    separator = "-" if shaft[-1].isdigit() else ""
    return [f"{shaft}{separator}{number}" for number in range(1, count + 1)]


def _checked_point(name: str, value: Any) -> FloatArray:
    message = f"{name} must be three numbers, x, y and z in mm; got {value!r}."
    try:
        point = np.asarray(value, float)
    except (TypeError, ValueError) as error:
        raise ParameterError(message) from error
    if point.shape != (3,) or not np.isfinite(point).all():
        raise ParameterError(message)
    return point


def _check_inside(ct: Any, point: FloatArray, what: str) -> None:
    if not is_within(ct, point):
        raise HFOError(f"{what} lies outside the CT. Give it in mm, in the CT's frame.")


def _fractions(count: int, gaps: Sequence[float] | None) -> FloatArray:
    """Return each contact's place between the first (0) and the last (1)."""
    if gaps is None:
        return np.linspace(0, 1, count)
    if np.ndim(gaps) != 1 or len(gaps) != count - 1:
        raise ParameterError(f"{count} contacts need a list of {count - 1} gaps; got {gaps!r}.")
    for gap in gaps:
        check_number("Each gap", gap, above=0)
    return np.cumsum([0, *gaps]) / np.sum(gaps)


def _warn_of_doubts(shaft: str, placements: pd.Series, doubt_of_row: str | None) -> None:
    if len(missing := placements.index[placements == NO_METAL]):
        warn(
            f"No metal was found for {', '.join(missing)}. "
            "They are placed by their spacing alone. Check the ends and the count."
        )
    if doubt_of_row is not None:
        warn(f"Every contact of {shaft} is doubtful: {doubt_of_row}. Check the ends and the count.")
    elif len(doubtful := placements.index[placements == DOUBTFUL]):
        warn(
            f"The CT does not show {', '.join(doubtful)} clearly, as happens in bone, in a bolt or "
            "beside another shaft. They are placed by their spacing. Check them on the image."
        )
