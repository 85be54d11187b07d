"""``hfo bids`` on a data set that gives template coordinates and no MRI."""

import mne_bids
import numpy as np
import pandas as pd

import mne_hfo_plugin as hfo
from mne_hfo_plugin.viz import report
from mne_hfo_plugin.workflows import results
from tests.signals import with_bursts


def test_the_summary_and_the_cohort_are_drawn_on_the_template(run, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "image", lambda *_, **__: "")  # the other figures are slow
    monkeypatch.setattr(results, "save_figure", lambda *_: None)
    root = tmp_path / "raw"
    raw = with_bursts(np.arange(2, 20, 3), 20, 1024, channels=3, seed=0)
    for subject in ("01", "02"):
        path = mne_bids.BIDSPath(subject, task="sleep", root=root, datatype="ieeg")
        mne_bids.write_raw_bids(
            raw, path, format="BrainVision", allow_preload=True, verbose="error"
        )
    places = pd.DataFrame({"name": raw.ch_names, "x": [-22, -27, -32], "y": -20, "z": -16})
    for space in ("ACPC", "fsaverage"):
        table = root / f"sub-01/ieeg/sub-01_space-{space}_electrodes.tsv"
        places.to_csv(table, sep="\t", index=False)

    out = tmp_path / "out"
    assert run("bids", root, out, "--kind", "ripple")[0] == 0
    first, second = (out / f"sub-{subject}" / "summary" for subject in ("01", "02"))
    assert (first / "anatomy.png").exists() and not (second / "anatomy.png").exists()
    assert "This is the fsaverage template" in (first / "report.html").read_text("utf-8")
    assert hfo.read_electrodes(first / "electrodes.tsv").attrs["template"] == "fsaverage"
    page = (out / "cohort.html").read_text("utf-8")
    assert "1 of 2 patients are shown" in page and "frame (1): sub-02." in page
