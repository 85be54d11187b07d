"""
Farahmand et al. (2019): thresholds for each band
=================================================

Tune each band's RMS threshold, and find HFO areas by Kittler's rule. The patients are simulated.
"""

import mne_hfo_plugin as hfo
from mne_hfo_plugin.simulation import simulate_head

tuning, *patients = hfo.simulate_cohort(4, shafts={"A": 6, "B": 6}, duration=45, random_state=0)
detector = hfo.MultibandRMSDetector()

# %%
# Fig. 5: a threshold for each band.
sweep, figure = hfo.protocols.tune_band_thresholds(detector, tuning, tuning.true_events)
figure.savefig("farahmand_2019.png")
print(sweep.attrs["best_params"])
detector.set_params(**sweep.attrs["best_params"])

# %%
# Table II: what the rejection of spikes does, in patients that the tuning did not see.
marks = [patient.true_events for patient in patients]
print(hfo.protocols.spike_rejection_scores(detector, patients, marks).table.round(2))

# %%
# Figs 2 to 4: an HFO and a rejected spike, in each band.
bipolar = hfo.BipolarMontage().transform(patients)
cohort = detector.predict(bipolar)
events = cohort[0]
raw = bipolar[0].recordings[0]
for name, rows in {"hfo": events.to_data_frame(), "spike": events.rejected}.items():
    largest = rows.loc[rows["amplitude"].idxmax()]
    start = largest["onset"] - 0.1
    figure = hfo.viz.plot_band_energy(
        raw, largest["channel"], start, start + 0.3, detector=detector
    )
    figure.savefig(f"farahmand_2019_{name}.png")

# %%
# Fig. 6: the histogram of fast ripples' rates, and the channels above Kittler's threshold.
rule = hfo.HFOArea("fast_ripple", "kittler")
hfo.viz.plot_histogram(events, rule).savefig("farahmand_2019_histogram.png")
hfo.viz.plot_rates(events, rule.predict(events)).savefig("farahmand_2019_rates.png")

# %%
# Table III: each kind's resection ratio, beside the outcome.
ratios = hfo.protocols.resection_by_kind(cohort).table
print(ratios.pivot(index=["patient", "ilae"], columns="kind", values="resection_ratio").round(2))

# %%
# Fig. 7: the FRandR area, the SOZ and the resection on the contacts.
area = hfo.HFOArea("frandr", "kittler").predict(events)
electrodes = simulate_head(patients[0], voxel_size=5).electrodes
hfo.viz.plot_electrodes(events, electrodes, area).savefig("farahmand_2019_contacts.png")
