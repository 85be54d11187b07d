"""``hfo detect --mri``."""

import numpy as np
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.imaging import move_volume, write_volume
from mne_hfo_plugin.simulation import simulate_head
from mne_hfo_plugin.workflows import Analysis

SHIFT = np.array([30, 20, -10])  # mm from the head's frame to the scanner's
CENTRE = np.array([0, -18, 12])  # of the simulated volume, which is the origin of surface RAS


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("patient")
    patient = hfo.simulate_patient(
        shafts={"HL": 4}, soz="HL2", resected="HL1-2", duration=10, random_state=0
    )
    patient.recordings[0].save(folder / "night_ieeg.fif")
    head = simulate_head(patient, voxel_size=3)
    shift = np.eye(4)
    shift[:3, 3] = SHIFT
    for name, image in {"T1": head.mri, "ct": head.ct, "mask": head.mask}.items():
        write_volume(move_volume(image, shift), folder / f"{name}.nii")
    (head.electrodes - CENTRE).to_csv(folder / "surface.csv")
    head.electrodes.rename(lambda name: "X" + name).to_csv(folder / "other.csv")
    return folder


def test_the_report_and_two_files_have_the_figure(run, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    command = ["detect", "night_ieeg.fif", "--out", tmp_path, "--detector", "ste", "--kind", "hfo"]
    images = ["--mri", "T1.nii", "--resection", "mask.nii"]
    status, out, _ = run(*command, *images, "--electrodes", "surface.csv", "--frame", "surface")
    assert status == 0 and "anatomy.png" in out
    assert (tmp_path / "anatomy.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "anatomy.png").read_bytes().startswith(b"\x89PNG")
    assert "<h2>Anatomy</h2>" in (tmp_path / "report.html").read_text("utf-8")
    saved = hfo.read_electrodes(tmp_path / "electrodes.tsv")
    np.testing.assert_allclose(saved.loc["HL1"], np.add(SHIFT, (-22, -20, -16)))

    assert "Resection: HL1-2." in out and "The mask gives the resection" in out

    assert run(*command, "--overwrite")[0] == 0
    assert not list(tmp_path.glob("anatomy.*"))


@pytest.mark.parametrize(
    "options, message",
    [
        ("--mri T1.nii", "--electrodes"),
        ("--mri lost.nii --electrodes surface.csv", "does not exist"),
        ("--mri ct.nii --electrodes surface.csv", "values of a CT"),
        ("--mri T1.nii --electrodes surface.csv --resection surface.csv", "no volume"),
        ("--mri T1.nii --electrodes other.csv", "this patient's table"),
        ("--resection mask.nii", "needs the contacts' coordinates"),
        ("--resection mask.nii --electrodes surface.csv", "--frame scanner"),
        ("--resection mask.nii --electrodes surface.csv --frame surface", "needs the MRI"),
    ],
)
def test_bad_images_fail_before_detection(run, folder, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(Analysis, "run", lambda *_: pytest.fail("the detection began"))
    status, _, errors = run("detect", "night_ieeg.fif", "--out", tmp_path, *options.split())
    assert status == 2 and message in errors
