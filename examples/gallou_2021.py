"""Gallou (2021): learn pathological events from the resection, and see which features matter."""

import mne_hfo_plugin as hfo

patients = hfo.simulate_cohort(8, shafts={"A": 6, "B": 6}, physiological_rate=30, random_state=0)
patients = [patient for patient in patients if patient.seizure_free]
cohort = hfo.TimeFrequencyDetector().predict(hfo.BipolarMontage().transform(patients))

classifier = hfo.EventClassifier(select=True)
print(hfo.protocols.leave_one_patient_out(classifier, cohort).table.round(2))

table, figure = hfo.protocols.feature_importance(classifier, cohort)
figure.savefig("gallou_2021.png")
