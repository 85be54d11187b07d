"""Simulated recordings for the accuracy benchmark. Each seed draws its own conditions."""

import numpy as np

import mne_hfo_plugin as hfo

#: For trying a change to a detector.
TUNING_SEEDS = range(24)
#: For the reported figures, which so come from scenes that no detector was tuned on.
REPORT_SEEDS = range(1000, 1040)
MAX_HFO_RATE = 60  # a minute; a scene's rate is log-uniform from 1 to this


def scene(seed, snr, **changes):
    """Return a patient with 8 contacts of 60 s, whose HFOs all have this SNR."""
    rng = np.random.default_rng(seed)
    hfo_rate = float(np.exp(rng.uniform(0, np.log(MAX_HFO_RATE))))
    line_freq = float(rng.choice([50, 60]))
    settings = {
        "shafts": {"A": 8},
        "soz": "A1-8",
        "duration": 60,
        "sfreq": 2000,
        "snr": snr,
        "soz_rate": hfo_rate,
        "soz_kinds": (0.45, 0.35, 0.2),
        "on_spike": 0.3,
        "cycles": (4, 15),
        "taper": (0.3, 1.0),
        "chirp": (-0.3, 0.3),
        "spike_rate": (1, 20),
        "spike_tip": (0.0005, 0.012),
        "spike_height": (3, 12),
        "artefact_rate": (0, 6),
        "common_artefact_rate": (0, 2),
        "exponent": (1.5, 3.2),
        "noise_floor": (1e-8, 1e-7),
        "level_change": (0, 3),
        "line_freq": line_freq,
        "line_amplitude": (0, 30e-6),
    }
    return hfo.simulate_patient(random_state=rng, **settings | changes)


def background(seed):
    """Return the same kind of scene with no events at all."""
    return scene(seed, snr=0, soz_rate=0, spike_rate=0, artefact_rate=0, common_artefact_rate=0)
