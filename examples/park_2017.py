"""Park (2017): fit thresholds to the outcome in each bin, and test them on other patients."""

import mne_hfo_plugin as hfo

settings = {"shafts": {"A": 6, "B": 6}, "sfreq": 500, "soz_rate": 0, "spike_rate": 0}
patients = hfo.simulate_cohort(24, rhythms=(30,), random_state=0, **settings)

detector = hfo.WaveclusterDetector(freqs=[5, 10, 17, 30, 52, 90])
search = hfo.OutcomeSearch(detector, population=30, patience=3, random_state=0)
table, figure = hfo.protocols.validate_search(search, patients, n_repeats=5, n_permutations=19)
print(table.round(2))
figure.savefig("park_2017.png")
