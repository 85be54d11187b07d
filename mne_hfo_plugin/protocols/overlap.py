"""Whether epileptogenic HFOs (eHFOs) are the HFOs on spikes, and whether models agree on them."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..clinical.rates import check_events
from ..core.docs import fill_doc
from ..core.errors import HFOError
from ..core.estimators import as_elements
from ..core.events import HFOEvents
from ..core.identity import check_distinct, patient_names
from ..viz.style import AREA, FAINT, MARKS, canvas, plain, tidy
from ..viz.validation import draw_shares
from .event_labels import classified_rows, with_dropped
from .patient_tests import compare_shares
from .result import Result, finished

#: The columns that identify one of a patient's events.
_EVENT_KEY = ["recording", "channel", "onset", "duration"]
_, _SOZ_COLOUR, _ = MARKS["soz"]
_LIGHT_ORANGE = "#E69F00"
#: The four counts of `spike_overlap`, each with its label and colour in the figure.
_GROUPS = {
    "both": ("eHFO on a spike", AREA),
    "only_ehfo": ("eHFO alone", _LIGHT_ORANGE),
    "only_spike": ("On a spike, no eHFO", _SOZ_COLOUR),
    "neither": ("Neither", FAINT),
}
_NO_EHFOS = "These events have no eHFO labels. Apply a classifier with task='ehfo'."


@fill_doc
def spike_overlap(
    cohort: Any, *, ehfo: str = "ehfo_probability >= 0.5", spike: str | None = None
) -> Result:
    """Count how many of each patient's events are eHFOs, lie on a spike, or both.

    Monsoor et al. [1]_ make this comparison of epileptogenic HFOs (eHFOs) with spike HFOs.

    Parameters
    ----------
    cohort : HFOEvents or list of HFOEvents
        Each patient's events. Those that an eHFO or spike classifier dropped still count.
    ehfo : str
        The query that selects the eHFOs, as in `HFOEvents.query`.
    spike : str or None
        The query that selects the HFOs on spikes. By default they have a spike classifier's
        probability of 0.5 or more; or without such a classifier, the column ``with_spike``.

    Returns
    -------
    Result
        For each ``patient``, the table has the counts ``both``, ``only_ehfo``, ``only_spike`` and
        ``neither``. ``ehfo_with_spike`` is the share of the eHFOs that lie on a spike.

    See Also
    --------
    model_overlap : That share for several models.

    References
    ----------
    .. [1] %(monsoor_2023)s

    Examples
    --------
    Here FRandR stand in for a model's eHFOs.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> table, figure = hfo.protocols.spike_overlap(patient.true_events, ehfo="kind == 'frandr'")
    >>> table[["both", "only_ehfo", "only_spike", "neither"]]
       both  only_ehfo  only_spike  neither
    0     2          0           0        1
    """
    elements = as_elements(cohort)
    counts = [_count_groups(events, ehfo, spike) for events in elements]
    table = pd.DataFrame(counts, columns=list(_GROUPS))
    table.insert(0, "patient", patient_names(elements))
    table["ehfo_with_spike"] = table["both"] / (table["both"] + table["only_ehfo"])
    return finished(table, _plot_groups(table), "eHFOs and spike HFOs", elements)


def _count_groups(events: HFOEvents, ehfo: str, spike: str | None) -> dict[str, int]:
    events = with_dropped(events, ("spike", "ehfo"))
    columns = events.to_data_frame().columns
    if "ehfo_probability" in ehfo and "ehfo_probability" not in columns:
        raise HFOError(_NO_EHFOS)
    if spike is None:
        spike = "spike_probability >= 0.5" if "spike_probability" in columns else "with_spike"
    both = len(events.query(f"({ehfo}) and ({spike})"))
    only_ehfo = len(events.query(ehfo)) - both
    only_spike = len(events.query(spike)) - both
    neither = len(events) - both - only_ehfo - only_spike
    return {"both": both, "only_ehfo": only_ehfo, "only_spike": only_spike, "neither": neither}


def _plot_groups(table: pd.DataFrame) -> Figure:
    fig = canvas(None, width=8, height=3.2)
    ax = tidy(fig.subplots())
    places = range(len(table))
    height_so_far = np.zeros(len(table))
    for column, (label, colour) in _GROUPS.items():
        ax.bar(places, table[column], bottom=height_so_far, color=colour, label=label)
        height_so_far = height_so_far + table[column]
    ax.set_xticks(places, table["patient"].map(plain), rotation=90)
    ax.set_ylabel("Events")
    fig.legend(frameon=False, loc="outside right center", fontsize=8)
    return fig


@fill_doc
def model_overlap(labelled: Mapping[str, Sequence[HFOEvents]]) -> Result:
    r"""Compare several models' eHFOs with the HFOs on spikes, and with each other.

    The first comparison is Figure 4 of Monsoor et al. [1]_.

    Parameters
    ----------
    labelled : dict
        For each model, by name, the same patients' events with that model's labels. This is what
        `held_out_ehfos` gives when every model has the same ``apply_to``.

    Returns
    -------
    Result
        The table has a row for each ``model`` and ``patient``: the number of ``ehfos``, and
        ``ehfo_with_spike``, the share of them on a spike.

        ``table.attrs["tests"]`` compares that share between models, by a paired t-test over
        patients. ``table.attrs["agreement"]`` has the ``jaccard`` index of each two models in each
        patient.

    See Also
    --------
    spike_overlap : The counts for one model.

    Notes
    -----
    The Jaccard index of two models' eHFOs :math:`A` and :math:`B` is

    .. math:: \frac{|A \cap B|}{|A \cup B|}.

    References
    ----------
    .. [1] %(monsoor_2023)s

    Examples
    --------
    Two models label the same three events. One finds two eHFOs, and the other one of those.

    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> marks = pd.DataFrame({"onset": [1, 2, 3], "duration": 0.05, "channel": "A1"})
    >>> marks["with_spike"] = [True, False, False]
    >>> def labelled_with(probabilities):
    ...     table = marks.assign(ehfo_probability=probabilities)
    ...     return [hfo.HFOEvents.from_data_frame(table, channels=["A1"], seconds=60)]
    >>> models = {"lax": labelled_with([0.9, 0.7, 0.1]), "strict": labelled_with([0.9, 0.3, 0.1])}
    >>> table, figure = hfo.protocols.model_overlap(models)
    >>> table[["model", "ehfos", "ehfo_with_spike"]]
        model  ehfos  ehfo_with_spike
    0     lax      2              0.5
    1  strict      1              1.0
    >>> table.attrs["agreement"]["jaccard"]
    [0.5]
    """
    if not isinstance(labelled, Mapping) or len(labelled) < 2:
        raise HFOError("Give a dict of two models or more: each one's name and labelled events.")
    cohorts = {model: as_elements(cohort) for model, cohort in labelled.items()}
    rows = {model: _labelled_rows(cohort) for model, cohort in cohorts.items()}
    _check_same_events(rows)
    elements, *_ = cohorts.values()
    patients = patient_names(elements)

    def count_by_patient(flags: pd.Series) -> pd.Series:
        return flags.groupby("patient").sum().reindex(patients, fill_value=0)

    is_ehfo = {model: own["is_ehfo"] == 1 for model, own in rows.items()}
    # These get a row for each patient, and a column for each model.
    n_ehfos = pd.DataFrame()
    n_with_spike_label = pd.DataFrame()
    n_on_spike = pd.DataFrame()
    for model, own in rows.items():
        n_ehfos[model] = count_by_patient(is_ehfo[model])
        n_with_spike_label[model] = count_by_patient(is_ehfo[model] & own["is_spike"].notna())
        n_on_spike[model] = count_by_patient(is_ehfo[model] & (own["is_spike"] == 1))
    shares = n_on_spike / n_with_spike_label

    jaccard = {}
    for first, second in combinations(rows, 2):
        n_of_both = count_by_patient(is_ehfo[first] & is_ehfo[second])
        n_of_either = count_by_patient(is_ehfo[first] | is_ehfo[second])
        jaccard[first, second] = n_of_both / n_of_either
    agreement = pd.concat(jaccard, names=["first", "second"]).reset_index(name="jaccard")

    table = pd.DataFrame({"ehfos": n_ehfos.unstack(), "ehfo_with_spike": shares.unstack()})
    table = table.rename_axis(["model", "patient"]).reset_index()
    table.attrs["tests"] = compare_shares(n_on_spike, n_with_spike_label).to_dict("list")
    table.attrs["agreement"] = agreement.to_dict("list")
    return finished(table, _plot_models(shares, jaccard), "Overlap of eHFOs", elements)


def _labelled_rows(cohort: Sequence[HFOEvents]) -> pd.DataFrame:
    """Return all patients' classified events, indexed and sorted by what identifies each."""
    has_labels = ["ehfo_probability" in check_events(events).to_data_frame() for events in cohort]
    if not cohort or not all(has_labels):
        raise HFOError(_NO_EHFOS)
    check_distinct(cohort)
    tables = [classified_rows(events).set_index(_EVENT_KEY) for events in cohort]
    return pd.concat(tables, keys=patient_names(cohort), names=["patient"]).sort_index()


def _check_same_events(rows: dict[str, pd.DataFrame]) -> None:
    first, *others = rows
    for other in others:
        if not rows[other].index.equals(rows[first].index):
            raise HFOError(
                f"{first!r} and {other!r} labelled different events. Apply every model to the "
                "same ones, with held_out_ehfos(..., apply_to=union)."
            )


def _plot_models(shares: pd.DataFrame, jaccard: dict[tuple[str, str], pd.Series]) -> Figure:
    fig = canvas(None, width=9, height=3.5)
    left, right = fig.subplots(1, 2)
    draw_shares(left, shares, "Each model's eHFOs that are on a spike")
    by_pair = {f"{first} and {second}": values for (first, second), values in jaccard.items()}
    draw_shares(right, pd.DataFrame(by_pair), "Two models' eHFOs that both found")
    return fig
