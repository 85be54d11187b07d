"""
Monsoor et al. (2023): epileptogenic HFOs
=========================================

Unite two detectors, learn which of their events are epileptogenic (eHFOs), and predict the outcome.
The patients are simulated.
"""

import mne
import pandas as pd
from matplotlib import pyplot
from sklearn.linear_model import LogisticRegression

import mne_hfo_plugin as hfo
from mne_hfo_plugin import protocols, viz


def save(figure, name):
    """Write one of the paper's figures."""
    figure.savefig(f"monsoor_2023{name}.png")
    pyplot.close(figure)


mne.set_log_level("warning")
settings = {"shafts": {"A": 5, "B": 5}, "physiological_rate": (10, 60), "artefact_rate": 4}
simulated = hfo.simulate_cohort(10, random_state=0, **settings)
patients = hfo.AverageReference().transform(simulated)
found = hfo.UnionDetector().predict(patients)

# %%
# Section 2.8.2: how closely the two detectors' events agree, in one patient.
alone = [detector.predict(patients[2]) for detector in (hfo.MNIDetector(), hfo.STEDetector())]
save(protocols.partner_similarity(*alone).figure, "_similarity")

# A quick model, to run in seconds. For the paper's network, put DeepEventClassifier() here.
quick = hfo.EventClassifier(LogisticRegression(class_weight="balanced", max_iter=500))

# %%
# The paper's artefact and spike models come trained. Ours learn from two patients' truth.
union = found[2:]
for task in ("artefact", "spike"):
    union = quick.set_params(task=task).fit(found[:2]).transform(union)
cohorts = {
    "Union": union,
    "MNI": [events.query("found_by_mni") for events in union],
    "STE": [events.query("found_by_ste") for events in union],
}

# %%
# Each detector's eHFO models, applied to the union of patients whom they never saw.
labelled = {
    name: protocols.held_out_ehfos(quick, cohort, apply_to=union, n_folds=2)
    for name, cohort in cohorts.items()
}


def subset(query):
    """Return each patient's events that match, as the union's models labelled them."""
    return [events.query(query) for events in labelled["Union"]]


# %%
# Table 1, Figures 2B and 6A: each set's size, and its shares of artefacts, spike HFOs and eHFOs.
table, figure = protocols.set_shares(labelled["Union"])
print(table.pivot(index="patient", columns="set", values="hfos"))
print(pd.DataFrame(table.attrs["tests"]).round(3))
save(figure, "_fig2b_6a")

# %%
# Figure 2A: an HFO on a spike from each set.
on_spikes = subset("spike_probability >= 0.5")[0]
examples = on_spikes.to_data_frame().groupby("set").head(1)
print(examples[["set", "channel", "onset"]])
save(viz.plot_gallery(on_spikes, examples, columns=3), "_fig2a")

# %%
# Figure 3: the sets' mean scalograms. Figure 5: eHFOs against the rest, by spike status.
ehfo = "ehfo_probability >= 0.5"
spike = "spike_probability >= 0.5"
contrasts = {
    "_fig3_left": {"Intersection": "set == 'intersection'", "MNI only": "set == 'only_mni'"},
    "_fig3_right": {"MNI only": "set == 'only_mni'", "STE only": "set == 'only_ste'"},
    "_fig5_spike": {"eHFOs": f"{spike} and {ehfo}", "Others": f"{spike} and not {ehfo}"},
    "_fig5_no_spike": {"eHFOs": f"not {spike} and {ehfo}", "Others": f"not {spike} and not {ehfo}"},
}
for name, queries in contrasts.items():
    sets = map(subset, queries.values())
    table, figure = protocols.compare_scalograms(*sets, names=tuple(queries), size=48)
    print(table.round(3))
    save(figure, name)

# %%
# Figure 4: the overlap of each model's eHFOs with spike HFOs, and with the other models' eHFOs.
save(protocols.model_overlap(labelled).figure, "_fig4")

# %%
# Figure 6B: the model's confidence in each set.
save(protocols.set_confidence(labelled["Union"]).figure, "_fig6b")

# %%
# Figure 7: outcome from the resected share of all HFOs, and of each model's eHFOs.
table, figure = protocols.ehfo_outcomes(quick, cohorts, apply_to=union, n_folds=2)
print(table.groupby(["detector", "events"])[["auc", "auc_low", "auc_high", "n", "p"]].first())
save(figure, "")

# %%
# The supplement: the AUC when two detectors' models learn from equally many events.
pair = {name: cohorts[name] for name in ("Union", "STE")}
table, figure = protocols.auc_by_training_size(
    quick, pair, sizes=[20, 40], apply_to=union, n_folds=2
)
save(figure, "_sizes")
