"""
Lai et al. (2020): the seizure onset zone
=========================================

Detect by frame energy, remove artefacts with a small network, and find the seizure onset zone from
the channels' features. The patients are simulated.
"""

from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import mne_hfo_plugin as hfo

settings = {"shafts": {"A": 5, "B": 5}, "physiological_rate": 25, "artefact_rate": 4}
patients = hfo.simulate_cohort(7, random_state=0, **settings)

network = hfo.DeepEventClassifier("artefact", network="lai", image_size=32, window=0.4)
detector = make_pipeline(hfo.BipolarMontage(), hfo.FrameEnergyDetector(min_frames=3), network)
cohort = detector.fit(patients[:3]).transform(patients[3:])  # the CNN never sees those scored
# The paper's SVM is the default. It fits six times in each fold, so a quicker model stands in.
classifier = hfo.SOZClassifier(LogisticRegression(class_weight="balanced"))

# %%
# Figs 2 and 3A: an event raw, filtered and as a map.
hfo.viz.plot_event(cohort[0], 0).savefig("lai_2020_event.png")

# %%
# Tables 1 and 2: the 17 features by t-test, and the five that are selected.
print(hfo.protocols.feature_ranking(classifier, cohort).table)

# %%
# Fig. 4: scores against the number of features, with their SD over folds.
both = ["ten_fold", "leave_one_patient_out"]
by_count = hfo.protocols.scores_by_feature_count(classifier, cohort, cv=both)
by_count.figure.savefig("lai_2020.png")

# %%
# Table 3: each category of features, all of them, and the selected ones.
by_category = hfo.protocols.scores_by_category(classifier, cohort, cv=both)
print(
    by_category.summary().filter(regex="auc|sensitivity|specificity|accuracy").round(2).to_string()
)

# %%
# Figs 3B and 5: each channel's features and prediction, beside the clinical SOZ.
channels, figure = hfo.protocols.channel_predictions(classifier, cohort)
print(channels.query("labelled or predicted").iloc[:, :5].round(2))
figure.savefig("lai_2020_channels.png")
