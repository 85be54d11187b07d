"""Slips in placing and saving contacts are said, and unsaved work is kept. No window is opened."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel.affines import from_matvec

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.feedback.notes import noting_warnings
from mne_hfo_plugin.imaging import place_contacts
from mne_hfo_plugin.imaging.electrodes import shafts_of
from mne_hfo_plugin.imaging.shaft_checks import looks_exchanged
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.viewing.contact_drafts import DraftKeeper
from mne_hfo_plugin.viewing.contact_editor import ContactEditor
from napari_hfo.widgets import completed_name
from tests.signals import with_counts

pytestmark = pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")

XYZ = list("xyz")
NAMES = [f"{shaft}{number}" for shaft in ("AL", "AR") for number in range(1, 9)]


@pytest.fixture(scope="module")
def head():
    return hfo.simulation.simulate_head(NAMES, voxel_size=4)


@pytest.fixture(scope="module")
def case(head):
    return Case(mri=head.mri, ct=head.ct, electrodes=head.electrodes)


def ends(head, shaft):
    return head.electrodes.loc[[f"{shaft}1", f"{shaft}8"]].to_numpy()


def said(action, *args, **kwargs):
    with noting_warnings() as notes:
        action(*args, **kwargs)
    return " ".join(notes)


def test_a_shaft_on_another_is_doubtful_and_named_until_it_is_moved_away(head, case, tmp_path):
    editor = ContactEditor(case)
    notes = said(editor.place, "AL", *ends(head, "AR"), 8, snap=False)
    assert "AL1 and AR1" in notes
    assert "from the left to the right hemisphere" in notes
    assert set(editor.judged["placement"]) == {"doubtful"}
    path = tmp_path / "electrodes.tsv"
    assert "AL8 and AR8" in said(editor.save, path)
    assert pd.read_csv(path, sep="\t")["placement"][:8].tolist() == ["doubtful"] * 8
    editor.place("AL", *ends(head, "AL"), 8, snap=False)
    assert "doubtful" not in set(editor.judged["placement"])
    assert said(editor.place, "AL", *ends(head, "AL") + 1, 8, snap=False) == ""


def test_one_contact_moved_onto_another_shaft_is_doubtful_and_named(head, case):
    editor = ContactEditor(case)
    notes = said(editor.move, "AL1", ends(head, "AR")[0], snap=False)
    assert "AL1 and AR1" in notes
    assert "moved by 36 mm" in notes
    assert editor.judged["placement"].dropna().to_dict() == {"AL1": "doubtful", "AR1": "doubtful"}


@pytest.mark.parametrize("image", ["ct", "mri", "brain"])
@pytest.mark.parametrize(
    "tip, outer",
    [
        ((-18, 12, -16), (-53, 18, -16)),  # from the side
        ((-2, 30, 25), (-45, 30, 25)),  # to the midline
        ((15, 30, -50), (15, 30, -15)),  # from above to the skull base, far from its entry
        ((20, 72, -20), (20, 35, -12)),  # from behind to the front
    ],
)
def test_a_tip_near_a_surface_is_not_taken_for_the_outer_end(head, image, tip, outer):
    assert not looks_exchanged(np.array(tip), np.array(outer), getattr(head, image))


def test_exchanged_ends_are_said_and_kept(head, case):
    tip, outer = ends(head, "AL")
    for image in ({"ct": head.ct}, {"mri": head.mri}, {"mri": head.brain}):
        assert "AL1 lies toward the skull" in said(place_contacts, "AL", outer, tip, 8, **image)
    editor = ContactEditor(case)
    assert "may be exchanged" in said(editor.place, "AL", outer, tip, 8, snap=False)
    np.testing.assert_allclose(editor.table.loc["AL1", XYZ].to_numpy(float), outer)
    assert "may be exchanged" in said(ContactEditor(case).restore, editor.unsaved_rows)


def test_the_edge_of_a_cropped_image_is_not_the_surface(head):
    tip, outer = ends(head, "AR")
    assert not looks_exchanged(tip, outer, head.ct.slicer[25:])


def test_real_shafts_get_a_warning_only_when_turned_round(data):
    folder = data / "imaging" / "seeg-surface-ras"
    brain = hfo.imaging.read_volume(folder / "brain.mgz")
    places = hfo.read_electrodes(folder / "electrodes.tsv", image=brain, frame="surface")
    pairs = [places.loc[[n[0], n[-1]], XYZ].to_numpy() for n in shafts_of(places.index).values()]
    assert not any(looks_exchanged(tip, outer, brain) for tip, outer in pairs)
    assert np.mean([looks_exchanged(outer, tip, brain) for tip, outer in pairs]) > 0.75


def test_a_draft_is_restored_on_its_own_image_until_it_is_saved(head, case, tmp_path):
    drafts = tmp_path / "drafts"
    editor = ContactEditor(case)
    editor.place("AL", (-20, 0, 0), (-45, 0, 0), 6, snap=False)
    DraftKeeper(editor, drafts).keep()

    another_ct = nib.Nifti1Image(head.ct.get_fdata() + 1, head.ct.affine)
    assert DraftKeeper(ContactEditor(Case(ct=another_ct)), drafts).earlier() is None

    raised = from_matvec(np.eye(3), [0, 0, 5])
    later = ContactEditor(Case(ct=head.ct, transform=raised, electrodes=head.electrodes))
    keeper = DraftKeeper(later, drafts)
    later.move("AR1", np.array([19.0, 12, -16]), snap=False)
    keeper.keep()  # new work must not replace the earlier draft
    keeper.restore(keeper.earlier())
    assert later.table.loc["AL6", XYZ].tolist() == [-45, 0, 5]
    assert later.table.loc[["AL7", "AL8"], "x"].isna().all()
    assert later.table.loc["AR1", "x"] == 19
    assert keeper.earlier() is None
    assert len(list(drafts.iterdir())) == 1
    later.save(tmp_path / "electrodes.tsv")
    keeper.keep()
    assert list(drafts.iterdir()) == []


@pytest.mark.parametrize("text", ["", "[]", '{"version": 2}', '{"version": 1, "contacts": 3}'])
def test_a_draft_that_cannot_be_read_is_named_and_left(case, tmp_path, text):
    editor = ContactEditor(case)
    editor.move("AR1", np.array([19.0, 12, -16]), snap=False)
    DraftKeeper(editor, tmp_path).keep()
    keeper = DraftKeeper(ContactEditor(case), tmp_path)
    keeper.earlier().path.write_text(text, encoding="utf-8")
    with pytest.raises(hfo.HFOError, match="The draft"):
        keeper.restore(keeper.earlier())
    assert keeper.earlier() is not None


def test_a_completed_name_replaces_no_file_that_the_dialog_did_not_ask_about(tmp_path):
    report = tmp_path / "reviewed.html"
    assert completed_name(str(tmp_path / "reviewed"), ".html") == (report, False)
    assert completed_name(str(tmp_path / "night.2"), ".html")[0].name == "night.2.html"
    assert completed_name(str(tmp_path / "a.PNG"), ".pdf", ".png")[0].name == "a.PNG"
    report.touch()
    assert completed_name(str(report), ".html") == (report, True)
    with pytest.raises(hfo.HFOError, match="nothing was written"):
        completed_name(str(tmp_path / "reviewed"), ".html")


def test_a_shaft_that_is_first_placed_on_the_other_side_than_its_name_is_named(head, tmp_path):
    editor = ContactEditor(Case(with_counts([0] * len(NAMES), NAMES), mri=head.mri))
    warning = "Named for the left but lying on the right: AL."
    assert warning in said(editor.place, "AL", *ends(head, "AR"), 8, snap=False)
    assert warning in said(editor.save, tmp_path / "electrodes.tsv")
    assert "Named" not in said(editor.place, "AL", *ends(head, "AL"), 8, snap=False)


def test_no_contact_is_placed_on_a_template(head):
    case = Case(electrodes=head.electrodes)
    case.template = "MNI152 template"
    editor = ContactEditor(case)
    with pytest.raises(hfo.HFOError, match="MNI152 template"):
        editor.place("AL", *ends(head, "AL"), 8, snap=False)
    with pytest.raises(hfo.HFOError, match="MNI152 template"):
        editor.move("AL1", np.zeros(3), snap=False)
