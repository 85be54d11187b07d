"""The methods paragraph of a report, with its references."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..clinical.focality import FOCAL_LEVEL
from ..core.context import name_with_revision
from ..core.events import HFOEvents
from ..core.events.kinds import CROSS, LABELS, SPIKE_RIPPLE
from ..core.version import __version__

Step = Mapping[str, Any]

_REFERENCES = {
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
_SENTENCES = {
    "BadChannelFinder": "Faulty channels were found automatically and left out.",
    "BipolarMontage": "Neighbouring contacts formed bipolar channels.",
    "AverageReference": "Channels were referred to their common average.",
    "LaplacianReference": "Each contact was referred to the mean of its neighbours.",
    "LineNoiseFilter": "Mains noise and its harmonics were fitted and subtracted.",
    "TimeFrequencyDetector": "HFOs and spikes were detected as peaks of a wavelet map, whitened "
    "against each channel's background, and judged by networks trained on simulated signals.",
    "MultibandRMSDetector": "HFOs were detected by the RMS in each band (Farahmand et al. 2019).",
    "STEDetector": "HFOs were detected by short-time energy (Staba et al. 2002).",
    "MNIDetector": "HFOs were detected by the MNI method (Zelmann et al. 2012).",
    "HilbertDetector": "HFOs were detected by the Hilbert envelope (Crépon et al. 2010).",
    "LineLengthDetector": "HFOs were detected by line length (Gardner et al. 2007).",
    "MorphologyDetector": "HFOs were detected by their morphology (Fedele et al. 2017).",
    "FrameEnergyDetector": "HFOs were detected by frame energy (Lai et al. 2020).",
    "UnionDetector": "The events of these detectors were united (Monsoor et al. 2023).",
    "WaveclusterDetector": "Activity was detected by wavelet magnitude (Park 2017).",
    "Zurich": "The events are those of the Zurich morphology detector (Fedele et al. 2017).",
    "EventClassifier": "Events were classified by their features (Gallou 2021).",
    "DeepEventClassifier": "Events were classified by a neural network (Monsoor et al. 2023).",
    "SOZClassifier": "Channels were classified by their events' features (Lai et al. 2020).",
    "review": "Events were reviewed one by one.",
    "index": "Only {kept} of {of} events were kept.",
    "query": "Only the events with {expr} were kept.",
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
    link = next((item.link for item in events.coverage.values() if item.link), None)
    detector = [events.detector] if events.detector else []
    members = [member for step in detector for _, member in step["parameters"].get("detectors", ())]
    return [*(link["steps"] if link else []), *members, *detector, *events.history]


def _sentences(steps: Sequence[Step]) -> Iterator[str]:
    yield f"The analysis used mne-hfo-plugin {__version__}."
    for step in steps:
        name, given = step["name"], step["parameters"]
        if name == "HFOArea":
            rule = _RULES[given["rule"]].format_map({**given, "kind": LABELS[given["kind"]]})
            yield (
                "Rates are events per minute of analysed time; a recording of over 15 min was cut "
                f"into intervals of 5 min. The HFO area was the channels {rule}. A bipolar channel "
                "lay in the SOZ if either contact did, and was resected if "
                f"{_resected_if(steps)}. A channel stood out if its count was beyond what equal "
                f"rates give (a multinomial test on the analysed times, p < {FOCAL_LEVEL})."
            )
            if given["kind"] in _KINDS:
                yield _KINDS[given["kind"]]
        elif name == "PeriodSelector":
            yield from _period_sentences(given)
        elif name == "AverageReference" and given.get("contacts"):
            yield "Channels were referred to the mean of chosen contacts."
        elif name == "AverageReference" and given.get("by") == "shaft":
            yield "Each contact was referred to the mean of its shaft."
        elif name == "OutcomeClassifier":
            yield _OUTCOMES[given["method"]]
        elif name in _SENTENCES:
            yield _SENTENCES[name].format_map(given)


def _period_sentences(given: Mapping[str, Any]) -> Iterator[str]:
    if given["include"]:
        yield f"Only these periods were analysed: {_periods(given['include'])}."
    if given["exclude"]:
        margin = f", with {given['margin']:g} s on each side" if given["margin"] else ""
        yield f"These periods were left out{margin}: {_periods(given['exclude'])}."
    if given["hypnogram"]:
        yield "Sleep stages came from a hypnogram."


def _periods(given: Any) -> str:
    """Write a name, a (start, stop) pair, or a list of them."""
    if isinstance(given, str):
        return given.upper() if given in ("n1", "n2", "n3", "rem", "nrem") else given
    if isinstance(given[0], str | list):
        return ", ".join(map(_periods, given))
    start, stop = given
    return f"from {start:g} s on" if stop in (None, "inf") else f"{start:g}-{stop:g} s"


def _resected_if(steps: Sequence[Step]) -> str:
    either = any(step["parameters"].get("contacts") == "either" for step in steps)
    return "either was" if either else "both were"


def methods_text(steps: Sequence[Step]) -> tuple[str, list[str]]:
    """Return a paragraph on the steps, and the references that it cites."""
    text = " ".join(dict.fromkeys(_sentences(steps)))
    return text, [full for short, full in _REFERENCES.items() if short in text]


def parameter_rows(steps: Sequence[Step]) -> list[tuple[str, str]]:
    """Return each step's name, with its parameters as text."""
    rows = []
    for step in steps:
        given = {n: v for n, v in step["parameters"].items() if v is not None and n != "detectors"}
        if isinstance(given.get("hypnogram"), list):  # too long to print
            given["hypnogram"] = f"{len(given['hypnogram'])} scored periods"
        text = ", ".join(f"{n} = {v}" for n, v in given.items()) or "defaults"
        rows.append((name_with_revision(step), text))
    return rows
