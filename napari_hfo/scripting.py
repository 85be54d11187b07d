"""Opening the viewer from a script."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mne_hfo_plugin.core.checks import check_flag, check_option
from mne_hfo_plugin.core.errors import HFOError, require
from mne_hfo_plugin.core.feedback.notes import noting_warnings
from mne_hfo_plugin.imaging.registration import register_ct
from mne_hfo_plugin.io.reviewing.files import check_rater
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.workflows.folders import is_results, recording_of

if TYPE_CHECKING:
    from .dock import Dock

#: Pixels of a window that holds napari's controls, a whole head and the panel side by side.
_ROOMY_WIDTH = 1500
_ROOMY_HEIGHT = 900
_TITLE_BAR = 32  # pixels that the system adds above a window


def view(
    results: Any = None,
    *,
    mri: Any = None,
    ct: Any = None,
    electrodes: Any = None,
    resection: Any = None,
    surface: Any = None,
    atlas: Any = None,
    frame: str | None = None,
    transform: Any = None,
    register: bool = False,
    electrodes_on: str | None = None,
    recording: Any = None,
    rater: str | None = None,
    blind: bool = False,
    radiological: bool = False,
    viewer: Any = None,
    show: bool = True,
    block: bool = False,
) -> Any:
    """Show a patient in napari, with the HFO panel. Every part is optional.

    The images, contacts, mask and choices are saved beside a result, and open with it again.

    Parameters
    ----------
    results : path or HFOEvents
        A folder that ``hfo detect`` wrote, where reviews are then saved; or events. A recording is
        opened in the signal browser, to be looked at before any detection.
    mri, ct : path or nibabel image
        The patient's images.
    electrodes : path, montage or DataFrame
        The contacts, as for `read_electrodes` or from it. By default those in the folder; without
        any, a diagram.
    resection : path or nibabel image
        A mask on the MRI.
    surface : list of path
        FreeSurfer surfaces. By default the outline of the atlas or the MRI.
    atlas : path or nibabel image
        Regions on the MRI, which name the place of each contact.
    frame : {"scanner", "surface", "voxel", "mni152", "fsaverage"}
        The frame of `electrodes`. The last two show a template brain, if there is no image.
    transform : path or array
        From the CT's scanner RAS to the MRI's. By default the CT is shown as it is.
    register : bool
        Whether to find that transform now, with `register_ct`.
    electrodes_on : {"mri", "ct"}
        The image that the coordinates belong to. Those on the CT move with it.
    recording : path or list of path
        Where the recordings are now, if they have moved: their files, or a folder that holds them.
        By default they are looked for where they were analysed, and then beside the results.
    rater : str
        Who reviews. Each rater has a review of their own; see `mne_hfo_plugin.Review`.
    blind : bool
        Whether to hide names, labels, rates, the images and the detector's opinion.
    radiological : bool
        Whether to open with the patient's right on the left, in axial and coronal slices.
    viewer : napari.Viewer
        A viewer to use, in place of a new one.
    show : bool
        Whether to show a new viewer's window.
    block : bool
        Whether to return only when the window is closed, as a script should.

    Returns
    -------
    napari.Viewer
        `dock_of` gives its panel.

    See Also
    --------
    dock_of : The panel, and through it the case that is shown.
    mne_hfo_plugin.Review : Read the review that the viewer saves.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> import napari_hfo
    >>> marks = {"onset": [1.0], "duration": 0.05, "channel": "A1"}
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["A1", "A2"], seconds=60)
    >>> viewer = napari_hfo.view(events, rater="AB", show=False)
    >>> dock = napari_hfo.dock_of(viewer)
    >>> dock.rater, dock.channel
    ('AB', 'A1')
    >>> viewer.close()
    """
    require("napari", "napari", "qtpy")
    import napari

    check_option("electrodes_on", electrodes_on or "mri", ("mri", "ct"))
    check_flag("blind", blind)
    check_flag("radiological", radiological)
    rater = check_rater(rater)
    if register:
        if mri is None or ct is None or transform is not None:
            raise HFOError("Registering needs an MRI and a CT, and no transform.")
        transform = register_ct(ct, mri)
    to_look_at = None
    if isinstance(results, str | os.PathLike) and not is_results(Path(results)):
        to_look_at = recording_of(Path(results))
    images = {"mri": mri, "ct": ct, "resection": resection, "atlas": atlas, "surface": surface}
    with noting_warnings() as notes:
        case = Case(
            None if to_look_at else results,
            electrodes=electrodes,
            frame=frame,
            transform=transform,
            electrodes_on=electrodes_on,
            recording=recording,
            **images,
        )
        case.radiological |= radiological
        if case.result is not None and rater is not None:
            case.result = case.result.for_rater(rater)
    if viewer is None:
        viewer = napari.Viewer(title="HFO (research software, not a medical device)", show=show)
        _make_room(viewer)
    dock = dock_of(viewer)
    dock.set_rater(rater)
    dock.set_blinded(blind)
    dock.show_case(case, notes)
    if to_look_at:
        dock.drop_recording(to_look_at)
    if block:
        with frozen_heap():
            napari.run()
    return viewer


def _make_room(viewer: Any) -> None:
    """Enlarge a new window as far as the screen allows: napari's own size leaves the brain tiny."""
    from qtpy.QtGui import QGuiApplication

    screen = QGuiApplication.primaryScreen().availableGeometry()
    _, _, width, height = viewer.window.geometry()
    roomy_width = min(_ROOMY_WIDTH, screen.width())
    roomy_height = min(_ROOMY_HEIGHT, screen.height() - _TITLE_BAR)
    if width < roomy_width:
        viewer.window.set_geometry(
            screen.left(), screen.top() + _TITLE_BAR, roomy_width, max(height, roomy_height)
        )


@contextmanager
def frozen_heap() -> Iterator[None]:
    """Keep the garbage collector off all that is loaded: a pass over it stalls the window."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def dock_of(viewer: Any) -> "Dock":
    """Return a viewer's HFO panel, opening it if need be.

    Parameters
    ----------
    viewer : napari.Viewer
        Any viewer.

    Returns
    -------
    QWidget
        The panel. Its ``case`` is what is shown, and ``choose(channel)`` goes to a channel.

    See Also
    --------
    view : Open a viewer on a result.

    Examples
    --------
    >>> import napari_hfo
    >>> viewer = napari_hfo.view(show=False)
    >>> napari_hfo.dock_of(viewer).summary.text()
    'No events yet: see Detect.'
    >>> viewer.close()
    """
    from .dock import Dock

    for widget in viewer.window.dock_widgets.values():
        if isinstance(widget, Dock):
            return widget
    dock = Dock(viewer)
    viewer.window.add_dock_widget(dock, name="HFO panel", area="right")
    return dock
