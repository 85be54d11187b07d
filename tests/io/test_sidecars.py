"""Every sidecar is inherited by one rule, and ``events.tsv`` is read in one way."""

import mne
import pytest

from mne_hfo_plugin.io.clinical_tables.electrode_tables import table_beside
from mne_hfo_plugin.io.opening.sidecars import find_table
from mne_hfo_plugin.io.signals.periods import periods_of

from . import writers as write
from .checks import notes, read

VALUES = write.noise(3, 8000)


@pytest.fixture
def run(tmp_path):
    folder = tmp_path / "sub-01" / "ses-2" / "ieeg"
    folder.mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    return write.edf(folder / "sub-01_ses-2_task-a_ieeg.edf", VALUES)


@pytest.mark.parametrize("kind", ["channels", "events", "electrodes"])
def test_the_nearest_and_most_specific_table_applies(run, kind):
    for other in ("sub-01_ses-1", "sub-01_ses-2_task-b", "._sub-01_ses-2"):
        run.with_name(f"{other}_{kind}.tsv").touch()
    for table in [
        None,
        run.parents[2] / f"sub-01_{kind}.tsv",
        run.with_name(f"sub-01_{kind}.tsv"),
        run.with_name(f"sub-01_ses-2_{kind}.tsv"),
    ]:
        if table:
            table.touch()
        assert (table_beside(run) if kind == "electrodes" else find_table(run, kind)) == table


def test_a_sessions_coordinates_win_over_the_patients(run):
    for entities, x in {"sub-01": -30, "sub-01_ses-2_space-ACPC": 30}.items():
        rows = "".join(f"LA{n}\t{x}\t{5 * n}\t10\n" for n in (1, 2, 3))
        run.with_name(f"{entities}_electrodes.tsv").write_text("name\tx\ty\tz\n" + rows)
    assert read(run).info["chs"][0]["loc"][:3] == pytest.approx([0.03, 0.005, 0.01])


def test_a_grid_that_was_not_recorded_may_state_its_size(run):
    rows = [f"LA{n}\t30\t{5 * n}\t10\t[1x3]" for n in (1, 2, 3)]
    rows += [f"G{n}\t50\t{10 * n}\t10\t[2x4]" for n in (1, 2)]
    text = "\n".join(["name\tx\ty\tz\tdimension", *rows])
    run.with_name("sub-01_ses-2_electrodes.tsv").write_text(text)
    assert read(run).layout.grids == {"LA": 3}


def test_a_bad_span_may_be_named_in_the_column_value_as_a_seizure_may(run):
    text = "onset\tduration\tvalue\n1\t0.5\tBAD_move\n2\t1\tseizure\n"
    run.with_name("sub-01_ses-2_task-a_events.tsv").write_text(text)
    raw = read(run)
    assert notes(raw) == [(1, 0.5, "BAD_move")]
    assert periods_of(raw)["seizure"].tolist() == [[2, 3]]


@pytest.mark.parametrize("extension", ["fif", "FIF", "fif.gz", "FIF.GZ"])
def test_events_count_from_the_first_sample_of_a_fif_file(tmp_path, extension):
    info = mne.create_info(["LA1", "LA2", "LA3"], 1000, "seeg")
    raw = mne.io.RawArray(VALUES * 1e-7, info, first_samp=2000, verbose=False)
    saved = tmp_path / f"saved_raw.{extension.lower()}"
    raw.save(saved, verbose=False)
    path = saved.rename(tmp_path / f"sub-01_ieeg.{extension}")
    (tmp_path / "sub-01_events.tsv").write_text("onset\tduration\ttrial_type\n3\t1\tseizure\n")
    assert periods_of(read(path))["seizure"].tolist() == [[3, 4]]
