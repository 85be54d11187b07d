import openpyxl
import pandas as pd
import pytest

import mne_hfo_plugin as hfo
from tests.cli.test_detect import channels
from tests.signals import make_raw, with_bursts


def test_a_hospitals_seeg_needs_no_options(run, data, tmp_path):
    status, _, err = run("detect", data / "clinical-edf" / "sample_seeg.edf", "--out", tmp_path)
    assert status == 0 and "fast ripple band (250-500 Hz) is narrowed" in err
    table = channels(tmp_path)
    assert table.loc["L'8-L'9", "status"] == "analysed"
    assert set(table.filter(regex="DC|EKG", axis=0)["status"]) == {"left out"}


@pytest.mark.usefixtures("no_figures")
def test_no_pair_spans_a_row_of_a_grid_whose_coordinates_lie_beside_it(run, data, tmp_path):
    assert run("detect", data / "clinical-edf" / "sample_ecog.edf", "--out", tmp_path)[0] == 0
    pairs = set(channels(tmp_path).filter(regex=r"^C\d+-", axis=0).index)
    assert "C7-C8" in pairs
    assert not pairs & {f"C{n}-C{n + 1}" for n in range(8, 64, 8)}


@pytest.mark.usefixtures("no_figures")
def test_labels_cleaning_and_export_work_together(run, tmp_path):
    data = with_bursts([3, 6], 10, channels=6).get_data()
    data[5] = 0
    make_raw(data).save(tmp_path / "a_ieeg.fif")
    pd.DataFrame({"Patient": ["p1", "p2"], "SOZ": ["A1", "B1"]}).to_excel(tmp_path / "l.xlsx")
    assert "A6: flat" in run("info", tmp_path / "a_ieeg.fif")[1]
    command = ("detect", tmp_path / "a_ieeg.fif", "--labels", tmp_path / "l.xlsx", "--line-noise")
    status, _, err = run(*command, "--patient", "p2", "--out", tmp_path / "out")
    assert status == 2 and "B1 match no contact" in err
    assert run(*command, "--patient", "p1", "--out", tmp_path / "out")[0] == 0
    table = channels(tmp_path / "out")
    assert table.loc["A1-A2", "soz"] and "flat" in table.loc["A5-A6", "reason"]
    assert "A1-A2" in hfo.open_signal(hfo.read_events(tmp_path / "out")).ch_names
    assert run("export", tmp_path / "out", tmp_path / "e.xlsx")[0] == 0
    assert openpyxl.load_workbook(tmp_path / "e.xlsx")["Events"].max_row == 3


@pytest.mark.usefixtures("no_figures")
def test_a_bids_name_chooses_the_patient_in_a_table_of_several(run, data, tmp_path):
    (recording,) = (data / "zurich-excerpt").rglob("*.vhdr")
    labels = data / "zurich-cohort" / "resection.tsv"
    assert run("detect", recording, "--labels", labels, "--out", tmp_path)[0] == 0
    assert channels(tmp_path).loc[["AHR1-AHR2", "HL1-HL2"], "resected"].tolist() == [True, False]
