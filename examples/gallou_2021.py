"""
Gallou (2021): pathological events
==================================

Learn pathological events from the resection, and see which features matter. The patients are
simulated, and the ensembles have 25 trees instead of 100 so that the example runs quickly.
"""

from sklearn.ensemble import AdaBoostClassifier, RandomForestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

import mne_hfo_plugin as hfo

patients = hfo.simulate_cohort(4, shafts={"A": 6, "B": 6}, physiological_rate=30, random_state=0)
cohort = hfo.TimeFrequencyDetector().predict(hfo.BipolarMontage().transform(patients))

forest = RandomForestClassifier(25, min_samples_leaf=3, random_state=0)
features = hfo.features.EventFeatures(higuchi_kmax=40)  # the thesis's largest scale
classifier = hfo.EventClassifier(forest, select=True, features=features)
estimators = {
    "naive Bayes": GaussianNB(),
    "SVM": SVC(),
    "k-NN": KNeighborsClassifier(),
    "bagged trees": forest,
    "AdaBoost": AdaBoostClassifier(n_estimators=25, random_state=0),
}
scores = ["accuracy", "sensitivity", "specificity", "precision", "npv", "f1"]

# %%
# The rates by channel, and Figs 23 and 24: the peaks of an event.
hfo.viz.plot_rates(cohort[0]).savefig("gallou_2021_rates.png")
hfo.viz.plot_peaks(cohort[0], 0, min_distance=0.005).savefig("gallou_2021_peaks.png")

# %%
# Fig. 25 and the table of ranks: the tree of tests.
print(hfo.protocols.feature_ranking(classifier, cohort).table.head(12))

# %%
# Scenario 1, within each patient: Fig. 34, its tables, and Fig. 35.
nested = hfo.protocols.nested_within_patient(
    hfo.EventClassifier(KNeighborsClassifier(), select=True, features=features),
    cohort,
    grid={"estimator__n_neighbors": [3, 9]},
)
print(nested.table.set_index("patient")[scores].round(2))
curves = hfo.protocols.roc_curves(classifier, cohort, cv="within_patient")
curves.figure.savefig("gallou_2021_roc.png")

# %%
# Scenario 2, leaving one patient out: Fig. 36, the classifiers' scores and confusion matrices.
compared = hfo.protocols.compare_classifiers(classifier, cohort, estimators=estimators)
print(compared.summary().filter(regex="|".join(scores)).round(2).to_string())
matrices = hfo.protocols.confusion_matrices(classifier, cohort)
matrices.figure.savefig("gallou_2021_confusion.png")

# %%
# The best features in each ILAE class.
importance, figure = hfo.protocols.importance_by_ilae(classifier, cohort)
print(importance.groupby("ilae").head(5).round(3))
figure.savefig("gallou_2021.png")

# %%
# Fig. 37: out-of-bag error.
hfo.protocols.out_of_bag_error(classifier, cohort).figure.savefig("gallou_2021_out_of_bag.png")
