"""Agreement with the original programs and the Zurich marks, and galleries to look through."""

import argparse
from pathlib import Path

import mne_hfo_plugin as hfo
from mne_hfo_plugin.detectors import make_detector
from mne_hfo_plugin.metrics import detection_scores, match_events
from mne_hfo_plugin.viz import plot_gallery
from tests.detectors.test_references import reference

from .recordings import DATA

#: Each detector and sampling rate for which the original program's events are on file.
REFERENCES = [("ste", 1024), ("ste", 2000), ("hilbert", 1024), ("hilbert", 2000), ("mni", 2000)]
RANDOM_EVENTS = 24  # in the gallery of the default detector's events


def unmatched(first, second):
    """Return the rows of the first events that the second lack."""
    return first.to_data_frame().drop(index=match_events(first, second)["mark"])


def compare_with_originals():
    for name, sfreq in REFERENCES:
        found = make_detector(name).predict(DATA / "ripplelab" / f"real_{sfreq}.edf")
        row = detection_scores(reference(DATA, name, sfreq), found).loc["hfo"]
        counts = "{matched:g} of {marks:g}, {detections:g} found, F1 {f1:.3f}".format(**row)
        print(f"{name} at {sfreq} Hz: {counts}")


def compare_with_zurich_marks():
    """Print the scores. Return the galleries of the marks that the default detector misses."""
    recordings = {
        "zurich-50s": hfo.read_raw(DATA / "zurich-50s"),
        "zurich-excerpt": hfo.BipolarMontage().transform(DATA / "zurich-excerpt"),
    }
    galleries = {}
    for source, raw in recordings.items():
        marks_file = next((DATA / source).rglob("*events.tsv"))
        marks = hfo.read_events(marks_file, raw=raw)
        found = {name: make_detector(name).predict(raw) for name in ("morphology", "tf")}
        for name, events in found.items():
            scores = detection_scores(marks, events, matching="overlap")
            print(f"\n{name} on {source}")
            print(scores.loc[["ripple", "fast_ripple"]].round(2).to_string())
        galleries[f"missed-{source}"] = (marks, unmatched(marks, found["tf"]))
    return galleries


def compare_with_ste():
    """Print what the default detector shares with STE. Return a gallery of each one's events."""
    path = DATA / "ripplelab" / "real_2000.edf"
    default = make_detector("tf").predict(path)
    ste = make_detector("ste").predict(path)
    shared = len(match_events(ste, default))
    print(f"\ntf finds {len(default)} events, among them {shared} of STE's {len(ste)}")
    return {
        "random": (default, default.to_data_frame().sample(RANDOM_EVENTS, random_state=0)),
        "ste-only": (ste, unmatched(ste, default)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--galleries", type=Path, help="a folder in which to draw them")
    folder = parser.parse_args().galleries
    compare_with_originals()
    galleries = compare_with_zurich_marks()
    galleries |= compare_with_ste()
    if folder:
        for name, (events, rows) in galleries.items():
            plot_gallery(events, rows, columns=8).savefig(folder / f"{name}.png")


if __name__ == "__main__":
    main()
