"""A small result whose signal is known exactly.

The first recording was cropped, so its first sample is not the file's. It has a gap from 6 to 7 s.
"""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd

import mne_hfo_plugin as hfo

SFREQ = 2000
CHANNELS = [*(f"A{number}" for number in range(1, 9)), *(f"B{number}" for number in range(1, 41))]
#: A2 is 100 µV below its baseline from this time, for 20 ms.
DIP = 2.7
RIPPLE_ON_A2, FAST_RIPPLE_ON_A3, LATE_ON_B20, IN_THE_NAP = range(4)


def night():
    times = np.arange(-3 * SFREQ, 10 * SFREQ) / SFREQ
    volts = 1e-6 * np.random.default_rng(0).standard_normal((len(CHANNELS), len(times)))
    volts[1] -= 100e-6 * ((times >= DIP) & (times < DIP + 0.02))
    raw = mne.io.RawArray(volts, mne.create_info(CHANNELS, SFREQ, "seeg")).crop(3.0)
    raw.set_annotations(mne.Annotations(6.0, 1.0, "BAD_ACQ_SKIP"))
    nap = mne.io.RawArray(volts[:2, :2000], mne.create_info(CHANNELS[:2], 500, "seeg"))
    table = pd.DataFrame(
        {
            "onset": [2.45, 2.2, 8.5, 1.0],
            "duration": [0.1, 0.04, 0.05, 0.1],
            "channel": ["A2", "A3", "B20", "A1"],
            "kind": ["ripple", "fast_ripple", "frandr", "ripple"],
            "recording": ["smith-night", "smith-night", "smith-night", "smith-nap"],
        }
    )
    events = hfo.HFOEvents.from_data_frame(
        table,
        channels={"smith-night": CHANNELS, "smith-nap": CHANNELS[:2]},
        seconds={"smith-night": 10.0, "smith-nap": 4.0},
    )
    spans = dict.fromkeys(CHANNELS, np.array([[0.0, 6.0], [7.0, 10.0]]))
    coverage = events.coverage | {
        "smith-night": replace(events.coverage["smith-night"], spans=spans)
    }
    spikes = pd.DataFrame(
        {"onset": [2.8], "duration": 0.04, "channel": "A4", "recording": "smith-night"}
    )
    parts = events.parts() | {"coverage": coverage, "spikes": spikes}
    return hfo.HFOEvents(**parts, signals={"smith-night": raw, "smith-nap": nap})
