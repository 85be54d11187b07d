"""Monsoor et al. (2023): predict outcome from the union's HFOs, and from its eHFOs alone."""

import mne_hfo_plugin as hfo

settings = {"shafts": {"A": 5, "B": 5}, "physiological_rate": (10, 60), "random_state": 0}
patients = hfo.AverageReference().transform(hfo.simulate_cohort(8, **settings))
cohort = hfo.UnionDetector().predict(patients)

# Small, to run in seconds. The paper's network is the default: DeepEventClassifier().
classifier = hfo.DeepEventClassifier(network="lai", image_size=32, window=0.4, validation_share=0)
table, figure = hfo.protocols.ehfo_outcomes(classifier, {"STE and MNI": cohort})
print(table.groupby(["events", "seizure_free"])["resection_ratio"].mean())
figure.savefig("monsoor_2023.png")
