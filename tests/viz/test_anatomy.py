"""The conference figure, judged by its pixels."""

from dataclasses import replace
from itertools import combinations

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.spatial.transform import Rotation

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical.findings import Findings
from mne_hfo_plugin.imaging.anatomy import read_anatomy
from mne_hfo_plugin.imaging.brain_shape import find_brain
from mne_hfo_plugin.simulation import simulate_head
from mne_hfo_plugin.viz import anatomy, plot_anatomy, plot_electrodes
from mne_hfo_plugin.viz.brain_views import View, shaded_view
from tests.signals import with_counts

RING = (0xD5, 0x5E, 0x00)
NAMES = [f"{shaft}{n}" for shaft in ("HL", "HR") for n in range(1, 7)]


@pytest.fixture(scope="module")
def head():
    return simulate_head(NAMES, voxel_size=3)


def focus_at(contact, contacts, patient=None):
    return with_counts([20 * (name == contact) for name in contacts], contacts, patient=patient)


def ring_places(fig):
    """Return how far across each panel the HFO area's ring is drawn: 0 to 1, or NaN."""
    canvas = FigureCanvasAgg(fig)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)
    ring = np.abs(pixels - RING).max(axis=-1) < 25
    places = []
    for ax in fig.axes[:7]:
        left, bottom, right, top = ax.bbox.extents.astype(int)
        columns = np.nonzero(ring[bottom:top, left:right])[1]
        places.append(columns.mean() / (right - left) if len(columns) else np.nan)
    return places


def texts(ax, gid):
    return [text for text in ax.texts if text.get_gid() == gid]


def assert_no_name_covers_other_text(ax):
    boxes = [Text.get_window_extent(text) for text in ax.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def assert_focus_is_in_front_on(side, fig):
    left, above, behind, right, axial, coronal, sagittal = ring_places(fig)
    across = np.array([above, behind, axial, coronal])
    assert (across < 0.45).all() if side == "L" else (across > 0.55).all()
    assert (left < 0.5 and np.isnan(right)) if side == "L" else (right > 0.5 and np.isnan(left))
    assert sagittal > 0.5
    letters = ["".join(t.get_text() for t in texts(ax, "letter")[:2]) for ax in fig.axes[:7]]
    assert letters == ["AP", "LR", "LR", "PA", "LR", "LR", "PA"]
    assert texts(fig.axes[6], "side")[0].get_text() == side


@pytest.mark.parametrize("order", ["FreeSurfer's", "RAS"])
def test_a_left_frontal_focus_is_on_the_left_of_a_real_brain(data, order):
    folder = data / "imaging" / "seeg-surface-ras"
    mri = nib.load(folder / "brain.mgz")
    contacts = hfo.read_electrodes(folder / "electrodes.tsv", image=mri, frame="surface")
    region = hfo.imaging.atlas_labels(contacts, folder / "aparc+aseg.mgz")["LOFC3"]
    assert region.startswith(("Left", "ctx-lh"))
    mri = hfo.imaging.read_volume(mri).slicer[::2, ::2, ::2]
    assert nib.aff2axcodes(mri.affine) == ("L", "I", "A")
    mri = nib.as_closest_canonical(mri) if order == "RAS" else mri
    events = focus_at("LOFC3", list(contacts.index))
    fig = plot_anatomy(events, mri, contacts, ["LOFC3"], fig=Figure())
    assert_focus_is_in_front_on("L", fig)
    assert {text.get_text() for text in texts(fig.axes[3], "name")} == {"RAHP", "RPHP"}
    assert len(texts(fig.axes[1], "name")) == 15
    for ax in fig.axes[:7]:
        assert_no_name_covers_other_text(ax)


def test_the_map_without_an_image_keeps_names_apart():
    contacts = pd.DataFrame({"x": -50.0, "y": range(9), "z": 0.0}, [f"L{c}1" for c in "ABCDEFGHJ"])
    contacts.loc["RA1"] = (50, 0, 0)
    fig = plot_electrodes(focus_at("RA1", list(contacts.index)), contacts, fig=Figure())
    FigureCanvasAgg(fig).draw()
    assert len(texts(fig.axes[0], "name")) == 10
    assert_no_name_covers_other_text(fig.axes[0])


def test_a_diagram_is_given_no_sides():
    diagram = hfo.imaging.schematic_layout(NAMES)
    fig = plot_electrodes(focus_at("HR1", NAMES), diagram, fig=Figure())
    assert {text.get_text() for ax in fig.axes for text in ax.texts} == {"HL", "HR"}
    assert "diagram" in fig.axes[0].get_title()


def test_a_right_focus_and_the_voxels_around_it_are_on_the_right(head):
    voxels = np.asanyarray(head.mri.dataobj).copy()
    voxels[38:44, 52:58, 18:24] = 0  # a hole around x = 32, y = 38, z = -16
    mirrored_storage = nib.Nifti1Image(voxels, head.mri.affine).slicer[::-1]
    mask = hfo.imaging.mask_from_contacts(head.electrodes, "HR1", head.mri)
    patient = hfo.Patient(id="$a$ <b>")
    patient.simulated = True
    events = focus_at("HR5", NAMES[1:], patient)
    contacts = head.electrodes + np.array([0, 32, 0])  # well in front of the brain's middle
    fig = plot_anatomy(events, mirrored_storage, contacts, resection=mask, fig=Figure())
    assert_focus_is_in_front_on("R", fig)
    axial = fig.axes[4]
    pixels = np.asarray(fig.canvas.buffer_rgba())[::-1, :, 0]
    right, left = axial.transData.transform([(32, 38), (-32, 38)]).astype(int)
    assert pixels[right[1], right[0]] < 20 < pixels[left[1], left[0]]

    said = " ".join(text.get_text() for text in fig.texts)
    assert "Simulated" in said and "not a medical device" in said and r"\$a\$" in said
    marks = {item.get_gid(): item.get_offsets() for item in axial.collections[3:]}
    assert marks["not_analysed"].tolist() == [[-22, 12]] and len(marks["rate"]) == len(NAMES) - 1
    for ax in fig.axes[:7]:
        (bar,) = [line for line in ax.lines if line.get_gid() == "scale"]
        ends = (ax.transAxes + ax.transData.inverted()).transform(bar.get_xydata())
        assert np.ptp(ends[:, 0]) == pytest.approx(20, rel=0.01)


def test_radiological_slices_are_mirrored_with_their_letters_and_say_so(head):
    events = focus_at("HL5", NAMES, hfo.Patient(id="P7"))
    area = hfo.HFOArea("frandr", "tukey")
    fig = plot_anatomy(events, head.brain, head.electrodes, area, radiological=True, fig=Figure())
    _, above, behind, _, axial, coronal, _ = ring_places(fig)
    assert max(above, behind) < 0.45 and min(axial, coronal) > 0.55
    letters = ["".join(t.get_text() for t in texts(ax, "letter")[:2]) for ax in fig.axes[:7]]
    assert letters == ["AP", "LR", "LR", "PA", "RL", "RL", "PA"]
    titles = ["radiological" in ax.get_title() for ax in fig.axes[:7]]
    assert np.flatnonzero(titles).tolist() == [4, 5]
    said = " ".join(text.get_text() for text in fig.texts)
    assert "Patient: P7. Marker: FRandR. Rule: tukey. Analysed: 1.0 min." in said


def test_a_long_review_gets_room_and_a_doubted_channel_a_dashed_ring(head, monkeypatch):
    monkeypatch.setattr(anatomy, "review_line", lambda *_: "Only a part was checked. " * 30)
    images = read_anatomy(head.brain, head.electrodes)
    monkeypatch.setattr(Findings, "undermined", ["HR2"])
    events = with_counts([20 * (name in ("HL1", "HR2")) for name in NAMES], NAMES)
    fig = anatomy.draw_anatomy(events, images, hfo.HFOArea(percentile=50), fig=Figure())
    FigureCanvasAgg(fig).draw()
    boxes = [text.get_window_extent() for text in [*fig.texts, *(ax.title for ax in fig.axes)]]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(box.x1 < fig.bbox.x1 and box.y1 < fig.bbox.y1 for box in boxes)
    rings = {item.get_gid(): item for item in fig.axes[4].collections}
    assert rings["hfo_area"].get_offsets()[:, 0].tolist() == [-22]
    assert rings["doubted"].get_offsets()[:, 0].tolist() == [27]
    assert rings["doubted"].get_linestyle()[0][1] and not rings["hfo_area"].get_linestyle()[0][1]


def test_each_view_shows_the_surface_that_faces_it(head):
    voxels = np.asanyarray(head.brain.dataobj).copy()
    plain = find_brain(head.brain)
    for view, pit in [
        (View("", 1, 2, reversed=True, side=-1), np.s_[:14, 32:36, 28:32]),
        (View("", 1, 2, side=1), np.s_[46:, 32:36, 28:32]),
        (View("", 0, 1), np.s_[20:24, 32:36, 42:]),
        (View("", 0, 2), np.s_[20:24, :16, 28:32]),
    ]:
        pitted = voxels.copy()
        pitted[pit] = 0
        inside = np.minimum(
            plain.inside, plain.resample(nib.Nifti1Image(pitted, head.brain.affine)) - 1
        )
        change = shaded_view(replace(plain, inside=inside), view) - shaded_view(plain, view)
        assert np.abs(change).max() > 0.15


def test_the_midline_follows_a_tilted_head(head):
    tilt = Rotation.from_euler("yz", [12, -15], degrees=True).as_matrix()
    moved = nib.affines.from_matvec(tilt, [40, 10, 0])
    brain = find_brain(hfo.imaging.move_volume(head.mri, moved))
    on_midline = [(0, 60, 0), (0, -60, 0), (0, 0, 50)]
    assert np.abs(nib.affines.apply_affine(brain.from_scanner @ moved, on_midline)[:, 0]).max() < 2


def test_what_cannot_be_drawn_is_named(head):
    events = focus_at("HL1", NAMES)
    for arguments, message in [
        ((head.ct, head.electrodes), "values of a CT"),
        ((head.mri, head.electrodes + 500), "No contact lies within the MRI"),
        ((head.mri, hfo.imaging.schematic_layout(NAMES)), "diagram"),
        ((head.mri, head.electrodes, ["HL9"]), "HL9"),
    ]:
        with pytest.raises(hfo.HFOError, match=message):
            plot_anatomy(events, *arguments, fig=Figure())


def test_events_without_kinds_are_told_which_kind_to_ask_for(head):
    marks = pd.DataFrame({"onset": [1.0], "duration": 0.05, "channel": "HL1"})
    events = hfo.HFOEvents.from_data_frame(marks, channels=NAMES, seconds=60)
    with pytest.raises(hfo.HFOError, match=r"ripples from fast ripples\. Give kind='hfo'\.$"):
        plot_electrodes(events, head.electrodes, fig=Figure())
