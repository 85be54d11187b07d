"""The methods paragraph of a report, with its references."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..clinical.area import LEAST_EVENTS, SHARED_FOCAL_LEVEL
from ..clinical.focality import FOCAL_LEVEL
from ..core.context import name_with_revision
from ..core.events import HFOEvents
from ..core.events.kinds import AUTO, CROSS, FAST_RIPPLE, LABELS, RIPPLE, SPIKE_RIPPLE
from ..core.periods.stages import PROPOSAL_CAUTION, PROPOSED
from ..core.version import __version__
from .review_wording import review_sentences
from .step_wording import WORDING, filled_in, in_words

Step = Mapping[str, Any]

_REFERENCES = {
    "Conrad et al. 2023": "Conrad EC et al. Epilepsia 2023;64:754-768.",
    "Crépon et al. 2010": "Crépon B et al. Brain 2010;133:33-45.",
    "Farahmand et al. 2019": "Farahmand S, Sobayo T, Mogul DJ. bioRxiv 2019; doi:10.1101/680280.",
    "Fedele et al. 2017": "Fedele T et al. Sci Rep 2017;7:13836.",
    "Gallou 2021": "Gallou OK. Diploma thesis, Technical University of Crete, 2021.",
    "Gardner et al. 2007": "Gardner AB et al. Clin Neurophysiol 2007;118:1134-1143.",
    "Lai et al. 2020": "Lai D et al. IEEE Access 2020; doi:10.1109/ACCESS.2020.2978290.",
    "Monsoor et al. 2023": "Monsoor T et al. Clin Neurophysiol 2023;154:129-140.",
    "Park 2017": "Park SC. Doctoral thesis, Seoul National University, 2017.",
    "Roehri et al. 2018": "Roehri N et al. Ann Neurol 2018;83:84-97.",
    "Staba et al. 2002": "Staba RJ et al. J Neurophysiol 2002;88:1743-1752.",
    "Zelmann et al. 2012": "Zelmann R et al. Clin Neurophysiol 2012;123:106-116.",
}
_RULES = {
    "percentile": "whose mean {kind} rate over intervals exceeded percentile {percentile:g} of all "
    "channels (Fedele et al. 2017) and was at least a tenth of the highest",
    "vote": "whose {kind} rate most often reached percentile {percentile:g} of an interval's "
    "non-zero rates, and at least a tenth as often as that of the top channel",
    "kittler": "whose median {kind} rate over intervals exceeded the bootstrapped minimum-error "
    "threshold (Farahmand et al. 2019)",
    "tukey": "whose median {kind} rate over intervals exceeded Tukey's upper fence "
    "(Farahmand et al. 2019)",
}
_KINDS = {
    AUTO: "The leading marker was the first of FRandR, fast ripples, spike ripples (ripples on a "
    f"spike) and ripples that stood out at p < {SHARED_FOCAL_LEVEL} and had {LEAST_EVENTS} events "
    "or more.",
    SPIKE_RIPPLE: "A spike ripple was a ripple or FRandR on a spike.",
    CROSS: "The cross rate was the root of the product of a channel's spike rate and HFO rate in "
    "each interval (Roehri et al. 2018).",
}
_OUTCOMES = {
    "full": "Seizure freedom was predicted where the resection ratio was 1 (Fedele et al. 2017).",
    "logistic": "Seizure freedom was predicted by logistic regression on the resection ratio "
    "(Monsoor et al. 2023), leaving one patient out.",
}


def steps_of(events: HFOEvents) -> list[Step]:
    """Return what was done to make these events, in order."""
    steps: list[Step] = []
    links = [coverage.link for coverage in events.coverage.values() if coverage.link]
    if links:
        # Each recording has its own tags, and the first may have none.
        steps += max((link["steps"] for link in links), key=len)
    if events.detector:
        members = events.detector["parameters"].get("detectors") or ()
        steps += [member for _, member in members]
        steps.append(events.detector)
    return [*steps, *events.history]


def _opening_sentences(cohort: Sequence[HFOEvents]) -> Iterator[str]:
    """Say which version found the events, and in what signal."""
    versions = {events.versions.get("mne-hfo-plugin", __version__) for events in cohort}
    yield f"The analysis used mne-hfo-plugin {in_words(sorted(versions | {__version__}))}."
    recordings = [coverage for events in cohort for coverage in events.coverage.values()]
    rates = sorted({coverage.sfreq for coverage in recordings if coverage.sfreq})
    if rates:
        yield f"The signals were sampled at {in_words([f'{rate:g}' for rate in rates])} Hz."
    for kind in (RIPPLE, FAST_RIPPLE):
        # These are narrower than the detector's band where the recording cannot carry all of it.
        bands = {tuple(coverage.bands[kind]) for coverage in recordings if kind in coverage.bands}
        edges = [f"{low:.0f}-{high:.0f} Hz" for low, high in sorted(bands)]
        if edges:
            yield f"The {LABELS[kind]} band that could be searched was {' or '.join(edges)}."
        elif recordings:
            yield f"The {LABELS[kind]} band was not searched."
    if not all(coverage.link for coverage in recordings):
        yield "Preprocessing was not recorded, as the events have no link to a recording's file."
    if len({_way_of_detecting(events) for events in cohort}) > 1:
        yield "The patients were not all analysed alike; what follows holds for the first."


def _way_of_detecting(events: HFOEvents) -> str:
    """Describe the steps up to detection, but for one that runs only if a channel is faulty."""
    steps = [step for step in steps_of(events) if step not in events.history]
    return _step_sentences_joined([step for step in steps if step["name"] != "BadChannelFinder"])


def _step_sentences_joined(steps: Sequence[Step]) -> str:
    """Describe the steps, without repeating one that was done twice."""
    described = [" ".join(filter(None, _step_sentences(step, steps))) for step in steps]
    return " ".join(filter(None, dict.fromkeys(described)))


def _step_sentences(step: Step, steps: Sequence[Step]) -> Iterator[str]:
    name = step["name"]
    given = step["parameters"]
    if name == "HFOArea":
        yield from _area_sentences(given, steps)
    elif name == "review":
        yield from review_sentences(step)
    elif name == "PeriodSelector":
        yield from _period_sentences(given)
    elif name == "AverageReference" and given.get("contacts"):
        yield "Channels were referred to the mean of chosen contacts."
    elif name == "AverageReference" and given.get("by") == "shaft":
        yield "Each contact was referred to the mean of its shaft."
    elif name == "OutcomeClassifier":
        counted = "events" if given.get("ratio") == "event" else "HFO area's channels"
        yield f"The resection ratio was the resected share of the {counted}."
        yield _OUTCOMES[given["method"]]
    elif name in WORDING:
        introduction, settings = WORDING[name]
        yield introduction
        yield filled_in(settings, given)
        yield from _optional_settings(step)
    elif name.endswith("Detector"):
        yield f"Events were detected by {name}, with the parameters that the report lists."


def _optional_settings(step: Step) -> Iterator[str]:
    """Describe the settings of a detector that apply only when they are switched on."""
    given = step["parameters"]
    if step["name"] == "TimeFrequencyDetector":
        if "revision" in step:  # the first revision had no networks
            yield "Networks trained on simulated signals told HFOs from spikes and artefacts."
        if given.get("common_share") is not None:
            yield (
                f"An event on over {100 * given['common_share']:g}% of the channels at once, and "
                "on four at least, was taken for an artefact."
            )
    if step["name"] == "MultibandRMSDetector":
        for kind in (RIPPLE, FAST_RIPPLE):
            threshold = given.get(f"{kind}_threshold")
            if threshold is not None:
                yield f"In the {LABELS[kind]} band, the threshold was {threshold:g} SD instead."
        if given.get("reject_spikes"):
            yield filled_in('Filtered spikes were rejected by the rule "{spike_rule}".', given)


def _area_sentences(given: Mapping[str, Any], steps: Sequence[Step]) -> Iterator[str]:
    kind = given["kind"]
    label = "leading-marker" if kind == AUTO else LABELS[kind]
    rule = _RULES[given["rule"]].format_map({**given, "kind": label})
    yield (
        "Rates are events per minute of analysed time; a recording of over 15 min was cut "
        "into intervals of 5 min, and shorter intervals weighed less. "
        f"An area was the channels {rule}."
    )
    if given.get("query"):
        yield f"Only the events with {given['query']} counted for it."
    yield (
        "A bipolar channel lay in the SOZ if either contact did, and was resected if "
        f"{_resected_if(steps)}. A channel stood out if its count was beyond what equal "
        f"rates give (a multinomial test on the analysed times, p < {FOCAL_LEVEL})."
    )
    if kind in _KINDS:
        yield _KINDS[kind]


def _period_sentences(given: Mapping[str, Any]) -> Iterator[str]:
    if given["include"]:
        yield f"Only these periods were analysed: {_periods(given['include'])}."
    if given["exclude"]:
        margin = f", with {given['margin']:g} s on each side" if given["margin"] else ""
        yield f"These periods were left out{margin}: {_periods(given['exclude'])}."
    if given["hypnogram"]:
        yield from _stage_sentences(given["hypnogram"])


def _stage_sentences(hypnogram: Any) -> Iterator[str]:
    stages = {row[-1] for row in hypnogram} if isinstance(hypnogram, list) else set()
    if stages.isdisjoint(PROPOSED):
        yield "Sleep stages came from a hypnogram."
        return
    yield "Sleep was estimated from the ratio of alpha to delta power (after Conrad et al. 2023)."
    if not stages <= set(PROPOSED):
        yield "Some stages were then entered in the hypnogram."
    yield PROPOSAL_CAUTION


def _periods(given: Any) -> str:
    """Write a name, a (start, stop) pair, or a list of them."""
    if isinstance(given, str):
        return given.upper() if given in ("n1", "n2", "n3", "rem", "nrem") else given
    if isinstance(given[0], str | list):
        return ", ".join(map(_periods, given))
    start, stop = given
    return f"from {start:.12g} s on" if stop in (None, "inf") else f"{start:.12g}-{stop:.12g} s"


def _resected_if(steps: Sequence[Step]) -> str:
    either = any(step["parameters"].get("contacts") == "either" for step in steps)
    return "either was" if either else "both were"


def methods_text(steps: Sequence[Step], cohort: Sequence[HFOEvents] = ()) -> tuple[str, list[str]]:
    """Return a paragraph on the steps and on the cohort's signals, and the references it cites."""
    text = " ".join([*_opening_sentences(cohort), _step_sentences_joined(steps)])
    return text, [full for short, full in _REFERENCES.items() if short in text]


def parameter_rows(steps: Sequence[Step]) -> list[tuple[str, str]]:
    """Return each step's name, with its parameters as text."""
    rows = []
    for step in steps:
        given = {name: value for name, value in step["parameters"].items() if value is not None}
        given.pop("detectors", None)  # a union's members have rows of their own
        if isinstance(given.get("hypnogram"), list):  # too long to print
            given["hypnogram"] = f"{len(given['hypnogram'])} periods"
        text = ", ".join(f"{name} = {value}" for name, value in given.items()) or "defaults"
        rows.append((name_with_revision(step), text))
    return rows
