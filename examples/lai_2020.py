"""Lai et al. (2020): frame energy, a small CNN, then channel features to find the SOZ."""

from sklearn.pipeline import make_pipeline

import mne_hfo_plugin as hfo

settings = {"shafts": {"A": 5, "B": 5}, "physiological_rate": 25, "artefact_rate": 4}
patients = hfo.simulate_cohort(8, random_state=0, **settings)

network = hfo.DeepEventClassifier("artefact", network="lai", image_size=32, window=0.4)
detector = make_pipeline(hfo.BipolarMontage(), hfo.FrameEnergyDetector(min_frames=3), network)
cohort = detector.fit(patients[:3]).transform(patients[3:])  # the CNN never sees those scored

table, figure = hfo.protocols.scores_by_feature_count(hfo.SOZClassifier(), cohort)
print(table.groupby("n_features")[["sensitivity", "specificity", "auc"]].mean().head())
figure.savefig("lai_2020.png")
