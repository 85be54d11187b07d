"""HFODetector, run as a black box on an MNE recording."""

import numpy as np
import pandas as pd

import mne_hfo_plugin as hfo

NAMES = ("ste", "hilbert", "mni")


def peer_detector(name, sfreq):
    try:
        from HFODetector import hil, mni, ste
    except ImportError:
        raise SystemExit('This benchmark needs the peer: pip install ".[benchmark]"') from None
    classes = {"ste": ste.STEDetector, "hilbert": hil.HILDetector, "mni": mni.MNIDetector}
    return classes[name](sample_freq=int(sfreq), n_jobs=1)


def peer_events(name, raw):
    sfreq, rows = raw.info["sfreq"], []
    detector = peer_detector(name, sfreq)
    for channel, samples in zip(raw.ch_names, raw.get_data() * 1e6, strict=True):
        found = detector.detect(samples, channel)[0]
        for first, last in np.reshape(found, (-1, 2)) if np.size(found) > 1 else ():
            rows.append((first / sfreq, (last - first + 1) / sfreq, channel))
    table = pd.DataFrame(rows, columns=["onset", "duration", "channel"])
    return hfo.HFOEvents.from_data_frame(table, channels=raw.ch_names, seconds=raw.duration)
