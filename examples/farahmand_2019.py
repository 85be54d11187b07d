"""Farahmand et al. (2019): tune the multiband RMS detector, and find the area by Kittler's rule."""

import mne_hfo_plugin as hfo

tuning, patient = hfo.simulate_cohort(2, shafts={"A": 8, "B": 8}, duration=120, random_state=0)
sweep = hfo.threshold_sweep(hfo.MultibandRMSDetector(), tuning, tuning.true_events)
best = sweep.query("best and kind == 'hfo'")["threshold"].item()

events = hfo.MultibandRMSDetector(best).predict(hfo.BipolarMontage().transform(patient))
area = hfo.HFOArea("frandr", "kittler").predict(events)
print(f"Threshold {best}; area {area}; resection ratio {hfo.resection_ratio(area, patient)}")

figure = hfo.viz.plot_sweep(sweep)
figure.suptitle("Threshold sweep (simulated)")
figure.savefig("farahmand_2019.png")
