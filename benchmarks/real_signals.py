"""Agreement with the original programs and the Zurich marks, and galleries to look through."""

import argparse
from pathlib import Path

import pandas as pd

import mne_hfo_plugin as hfo
from mne_hfo_plugin.detectors import make_detector
from mne_hfo_plugin.metrics import detection_scores, match_events
from mne_hfo_plugin.viz import plot_gallery
from tests.detectors.test_references import reference

DATA = Path(__file__).parents[2] / "shared" / "data"


def unmatched(first, second):
    return first.to_data_frame().drop(index=match_events(first, second)["mark"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--galleries", type=Path, help="a folder in which to draw them")
    folder, galleries = parser.parse_args().galleries, {}
    for name, sfreq in [
        ("ste", 1024),
        ("ste", 2000),
        ("hilbert", 1024),
        ("hilbert", 2000),
        ("mni", 2000),
    ]:
        found = make_detector(name).predict(DATA / "ripplelab" / f"real_{sfreq}.edf")
        row = detection_scores(reference(DATA, name, sfreq), found).loc["hfo"]
        print(
            f"{name} at {sfreq} Hz:",
            "{matched:g} of {marks:g}, {detections:g} found, F1 {f1:.3f}".format(**row),
        )
    recordings = {
        "zurich-50s": hfo.read_raw(DATA / "zurich-50s"),
        "zurich-excerpt": hfo.BipolarMontage().transform(DATA / "zurich-excerpt"),
    }
    for source, raw in recordings.items():
        marks = hfo.read_events(next((DATA / source).rglob("*events.tsv")), raw=raw)
        for name in ("morphology", "tf"):
            found = make_detector(name).predict(raw)
            scores = detection_scores(marks, found, matching="overlap").loc[
                ["ripple", "fast_ripple"]
            ]
            print(f"\n{name} on {source}", scores.round(2).to_string(), sep="\n")
        galleries[f"missed-{source}"] = marks, unmatched(marks, found)
    ours, ste = (
        make_detector(name).predict(DATA / "ripplelab" / "real_2000.edf") for name in ("tf", "ste")
    )
    galleries["random"] = ours, ours.to_data_frame().sample(24, random_state=0)
    galleries["ste-only"] = ste, unmatched(ste, ours)
    shared = len(match_events(ste, ours))
    print(f"\ntf finds {len(ours)} events, among them {shared} of STE's {len(ste)}")
    for name, (events, rows) in galleries.items() if folder else ():
        plot_gallery(events, pd.DataFrame(rows), columns=8).savefig(folder / f"{name}.png")


if __name__ == "__main__":
    main()
