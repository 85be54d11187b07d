"""
Park (2017): thresholds from outcome
====================================

Fit a detector's thresholds to the outcome, and test them on other patients. The patients are
simulated.
"""

import mne

import mne_hfo_plugin as hfo
from mne_hfo_plugin import protocols, viz

mne.set_log_level("warning")
settings = {"shafts": {"A": 6, "B": 6}, "sfreq": 500, "soz_rate": 0, "spike_rate": 0}
patients = hfo.simulate_cohort(
    24, rhythms=(30,), n_recordings=2, duration=40, random_state=0, **settings
)
detector = hfo.WaveclusterDetector(freqs=[5, 10, 30, 90])
search = hfo.OutcomeSearch(detector, population=30, patience=3, random_state=0)

# %%
# Table 2: each bin's thresholds, and their Dif-R in the same patients' second recording.
table, figure = protocols.retest_search(search, patients)
print(table.round(2).to_string())
figure.savefig("park_2017_table2.png")

# %%
# Figure 3: the thresholds that the search tried in its best bin.
patient, *others = sorted(patients, key=lambda patient: not patient.seizure_free)
search.fit(others)
viz.plot_thresholds(search).savefig("park_2017_fig3.png")

# %%
# Figures 4, 5B to 5D and 6: a new patient's detections, on a positive channel and on another.
events = search.detect(patient)
positive = search.predict(patient)
negative = [channel for channel in events.channels if channel not in positive]
for name, channel in {"positive": positive[0], "negative": negative[0]}.items():
    figure = viz.plot_detections(events, channel, 0, 20, recording=events.recordings[0])
    figure.savefig(f"park_2017_fig4_{name}.png")

# %%
# Figure 5A: the positive channels against the resection. The viewer shows them on an MRI.
print(f"Positive: {list(positive)}; resected share: {hfo.resection_ratio(positive, patient):.2f}")

# %%
# Figures 7 and 8: how often each bin's thresholds hold in other patients, and their Dif-R.
table, figure = protocols.validate_search(search, patients, n_repeats=5, n_permutations=19)
print(table.round(2).to_string())
figure.savefig("park_2017.png")
