"""The text that several docstrings share. As in MNE, a docstring names it as ``%(key)s``."""

import inspect
import re
from typing import Any, TypeVar

Documented = TypeVar("Documented")

#: What is said wherever an outcome is predicted.
PROSPECTIVE_EVIDENCE = (
    "In the randomised HFO Trial, surgery guided by intraoperative HFOs left 67% of patients free "
    "of seizures, and surgery guided by spikes 90% (Zweiphenning et al. 2022). "
    "In two other prospective studies, removing the tissue with HFOs went with freedom from "
    "seizures in the group, but one found that this did not hold for each patient "
    "(Jacobs et al. 2018), and the other could define an HFO area in 146 of its 160 patients "
    "(Dimakopoulos et al. 2024)."
)

_PARAMETERS = {
    "verbose": """
verbose : bool, str, int or None
    How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.
""",
    "X_events": """
X : HFOEvents or list of HFOEvents
    The events of each patient or recording.
""",
    "X_patients_events": """
X : HFOEvents or list of HFOEvents
    Each patient's events, from a detector that was given the `Patient`.
""",
    "X_recordings": """
X : Raw, path, BIDSPath or Patient, or a list of them
    The recordings or patients.
""",
    "buffer_mb": """
buffer_mb : float
    The megabytes of signal to hold at a time.
""",
    "n_jobs": """
n_jobs : int or None
    Threads, over channels. -1 uses all cores.
""",
    "picks": """
picks : str, list, slice or None
    Names, types or indices of channels. By default the good sEEG, ECoG, DBS and EEG ones.
""",
    "classifier": """
classifier : SOZClassifier or EventClassifier
    The classifier to judge. Copies of it are fitted, and it stays as it is.
""",
    "cohort": """
cohort : list of HFOEvents
    Each patient's events.
""",
    "fig": """
fig : Figure or None
    An empty figure to draw in. By default a new one, which pyplot can show.
""",
    "y_outcomes": """
y : list of bool or None
    True for each patient who is seizure-free. By default, the patients' own outcomes.
""",
    "y_labels": """
y : list or None
    Each patient's labels, as the classifier's ``fit`` takes them. By default they come from
    the patients.
""",
    "y_ignored": """
y : object
    Ignored. It is there for scikit-learn's pipelines.
""",
    "cv_schemes": """
cv : str or list of str
    How to split the rows: ``"leave_one_patient_out"``, ``"ten_fold"``, ``"within_patient"``,
    or a list of these. The classifier's ``random_state`` seeds the split.
""",
    "n_folds": """
n_folds : int or None
    Leave the seizure-free patients out in this many groups, which trains fewer models. By
    default they are left out one by one.
""",
}

_CITATIONS = {
    "farahmand_2019": """
Farahmand S, Sobayo T, Mogul DJ (2019). Using automated detection and classification of
   interictal HFOs to improve the identification of epileptogenic zones in preparation for
   epilepsy surgery. bioRxiv. doi:10.1101/680280.
""",
    "fedele_2017": """
Fedele T, Burnos S, Boran E, et al. (2017). Resection of high frequency oscillations predicts
   seizure outcome in the individual patient. Sci Rep 7:13836. doi:10.1038/s41598-017-13064-1.
""",
    "gallou_2021": """
Gallou OK (2021). Delineating the epileptogenic zone by accurately determining the high frequency
   oscillation (HFO) area using classification of the extracted features. Diploma thesis,
   Technical University of Crete.
""",
    "lai_2020": """
Lai D, Zhang X, Chen W, et al. (2020). Channel-wise characterization of high frequency
   oscillations for automated identification of the seizure onset zone. IEEE Access.
   doi:10.1109/ACCESS.2020.2978290.
""",
    "monsoor_2023": """
Monsoor T, Zhang Y, Daida A, et al. (2023). Optimizing detection and deep learning-based
   classification of pathological high-frequency oscillations in epilepsy. Clin Neurophysiol
   154:129-140. doi:10.1016/j.clinph.2023.07.012.
""",
    "navarrete_2016": """
Navarrete M, Alvarado-Rojas C, Le Van Quyen M, Valderrama M (2016). RIPPLELAB: a comprehensive
   application for the detection, analysis and classification of high frequency oscillations in
   electroencephalographic signals. PLoS One 11:e0158276.
""",
    "newcombe_2006": """
Newcombe RG (2006). Confidence intervals for an effect size measure based on the Mann-Whitney
   statistic. Part 2: asymptotic methods and evaluation. Stat Med 25:559-573.
   doi:10.1002/sim.2324.
""",
    "park_2017": """
Park SC (2017). Data-mining for selection of interictal electrocorticographic activities based on
   seizure outcome in neocortical epilepsy. Doctoral thesis, Seoul National University.
""",
}

_SHARED = _PARAMETERS | _CITATIONS | {"prospective_evidence": PROSPECTIVE_EVIDENCE}
_LINE_WITH_KEY = re.compile(r"^(?P<indent> *)(?P<lead>.*)%\((?P<key>\w+)\)s$", re.MULTILINE)


def fill_doc(documented: Documented) -> Documented:
    """Put the shared text into the docstring of a function, or of a class and its methods."""
    members = vars(documented).values() if inspect.isclass(documented) else ()
    for item in (documented, *filter(inspect.isroutine, members)):
        _fill(item)
    return documented


def _fill(item: Any) -> None:
    if item.__doc__ and _LINE_WITH_KEY.search(item.__doc__):
        item.__doc__ = _LINE_WITH_KEY.sub(_shared_text, item.__doc__)
    if hasattr(item, "__wrapped__"):  # `available_if` and `classmethod` show the inner docstring
        _fill(item.__wrapped__)


def _shared_text(line: re.Match[str]) -> str:
    text = line["lead"] + _SHARED[line["key"]].strip()
    return "\n".join(line["indent"] + part for part in text.splitlines())
