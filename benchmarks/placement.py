"""Errors of `place_contacts` on synthetic CTs. It has not been tried on a real CT.

The method was developed on seeds under 1000, so the default seeds are new to it.
"""

import argparse
import warnings

import numpy as np

import mne_hfo_plugin as hfo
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


def measure(seed, options, miscount):
    """Return each contact's error in mm, whether it is called on metal, and if a warning came."""
    truth = implant(seed, **options)
    count = len(truth.contacts) + miscount
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", hfo.HFOWarning)
        placed = hfo.imaging.place_contacts("A", truth.first, truth.last, count, ct=truth.ct)
    errors = np.full(count, np.inf)  # a contact that does not exist is wrong wherever it is
    real = min(count, len(truth.contacts))
    offsets = placed[list("xyz")].to_numpy()[:real] - truth.contacts[:real]
    errors[:real] = np.linalg.norm(offsets, axis=1)
    return errors, (placed["placement"] == "on metal").to_numpy(), bool(said)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--shafts", type=int, default=40, help="for each condition")
    args = parser.parse_args()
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
