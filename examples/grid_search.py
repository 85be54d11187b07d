"""
Tune a threshold against marks
==============================

Try several thresholds in a pipeline, and score each against the marks of simulated patients.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import mne_hfo_plugin as hfo

patients = hfo.simulate_cohort(3, shafts={"A": 6}, snr=(3, 12), random_state=0)
marks = [patient.true_bipolar_events for patient in patients]

thresholds = [3.0, 3.5, 4.0, 4.5, 5.0, 6.0]
pipeline = make_pipeline(hfo.BipolarMontage(), hfo.TimeFrequencyDetector())
search = GridSearchCV(pipeline, {"timefrequencydetector__threshold": thresholds}, cv=3)
print(search.fit(patients, marks).best_params_)

scores = search.cv_results_
plt.errorbar(thresholds, scores["mean_test_score"], scores["std_test_score"], fmt="o-")
plt.gca().set(xlabel="Threshold", ylabel="F1", title="Grid search (simulated)")
plt.savefig("grid_search.png")
