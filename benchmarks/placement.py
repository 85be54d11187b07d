"""Errors of `place_contacts` on synthetic CTs, and on one real CT if that is at hand.

The method was developed on seeds under 1000, so the default seeds are new to it. The real
CT is not new to it: the level of a bolt was chosen there.
"""

import argparse
import warnings

import numpy as np

import mne_hfo_plugin as hfo
from tests.imaging import real_ct
from tests.imaging.implants import implant

#: For each row of the table, the options of the CT and what is added to the true count.
CONDITIONS = {
    "Mixed": ({}, 0),
    "Nearly merged, 3.5 mm pitch": ({"pitch": 3.5, "blur": 1.0}, 0),
    "Merged, 3.5 mm pitch": ({"pitch": 3.5, "blur": 1.3}, 0),
    "Slices of 2.5 mm": ({"voxel": (0.5, 0.5, 2.5)}, 0),
    "Second shaft nearly parallel": ({"angle": 4}, 0),
    "Uneven gaps, not stated": ({"gaps": [3] + [6] * 7}, 0),
    "Last contact in the bolt": ({"clearance": -1.5}, 0),
    "Count one too high": ({}, 1),
    "Count one too low": ({}, -1),
}


def place(ct, first, last, count):
    """Return the placed contacts, and whether a warning came."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", hfo.HFOWarning)
        return hfo.imaging.place_contacts("A", first, last, count, ct=ct), bool(said)


def measure(seed, options, miscount):
    """Return each contact's error in mm, whether it is called on metal, and if a warning came."""
    truth = implant(seed, **options)
    count = len(truth.contacts) + miscount
    placed, warned = place(truth.ct, truth.first, truth.last, count)
    errors = np.full(count, np.inf)  # a contact that does not exist is wrong wherever it is
    real = min(count, len(truth.contacts))
    offsets = placed[list("xyz")].to_numpy()[:real] - truth.contacts[:real]
    errors[:real] = np.linalg.norm(offsets, axis=1)
    return errors, (placed["placement"] == "on metal").to_numpy(), warned


def measure_real(seed):
    """Print how the contacts of the real CT's shafts agree with its blobs, and with their pitch."""
    ct, shafts, blobs = real_ct.read()
    random = np.random.default_rng(seed)

    def clicked(end):
        direction = random.normal(size=3)
        return end + random.uniform(1, 2) * direction / np.linalg.norm(direction)

    ends = [(clicked(shaft.first), clicked(shaft.last), shaft.count) for shaft in shafts]
    tables, warned = zip(*(place(ct, *given) for given in ends), strict=True)
    places = [table[list("xyz")].to_numpy() for table in tables]
    errors = real_ct.errors_of(np.vstack(places), blobs)
    trusted = np.concatenate([table["placement"] == "on metal" for table in tables])
    measured = errors[np.isfinite(errors)]
    pitches = [np.linalg.norm(np.diff(row, axis=0), axis=1).mean() for row in places]
    tips = [np.linalg.norm(row[0] - shaft.first) for row, shaft in zip(places, shafts, strict=True)]
    exchanged = sum(place(ct, last, first, count)[1] for first, last, count in ends)
    longer = [place(ct, first, last, count + 1) for first, last, count in ends]
    unnoticed = [
        np.linalg.norm(table[list("xyz")][:-1] - row, axis=1).max() > 1 and not has_warning
        for (table, has_warning), row in zip(longer, places, strict=True)
    ]
    rows = {
        "Shafts, and their contacts": f"{len(shafts)}, {len(errors)}",
        "Contacts with a blob of their own": len(measured),
        "Median distance to its centroid (mm)": f"{np.median(measured):.2f}",
        "Within 1 mm of it": f"{np.mean(measured <= 1):.1%}",
        "Called on metal": f"{trusted.mean():.1%}",
        "Largest distance of those (mm)": f"{np.nanmax(errors[trusted]):.2f}",
        "Spacing of each shaft (mm)": f"{min(pitches):.2f} to {max(pitches):.2f}",
        "Largest distance of contact 1 from the tip's (mm)": f"{max(tips):.2f}",
        "Shafts with a warning": sum(warned),
        "With a warning when the ends are exchanged": exchanged,
        "With a warning when the count is one too high": sum(said for _, said in longer),
        "Without one, although a contact then moved by over 1 mm": sum(unnoticed),
    }
    print("| Real CT, model-labelled | |\n|---|--:|")
    print("".join(f"| {name} | {value} |\n" for name, value in rows.items()), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--shafts", type=int, default=40, help="for each condition")
    args = parser.parse_args()
    if real_ct.PATH.is_file():
        measure_real(args.first_seed)
    seeds = range(args.first_seed, args.first_seed + args.shafts)
    print(
        "| Synthetic CTs | Contacts | Median error (mm) | Within 1 mm | Called on metal "
        "| Largest error of those (mm) | Shafts with a warning |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    for name, condition in CONDITIONS.items():
        errors, trusted, warned = zip(*(measure(seed, *condition) for seed in seeds), strict=True)
        errors = np.concatenate(errors)
        trusted = np.concatenate(trusted)
        largest = f"{errors[trusted].max():.2f}" if trusted.any() else "n/a"
        print(
            f"| {name} | {len(errors)} | {np.median(errors):.2f} | {np.mean(errors <= 1):.1%} "
            f"| {trusted.mean():.1%} | {largest} | {sum(warned)} of {len(warned)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
