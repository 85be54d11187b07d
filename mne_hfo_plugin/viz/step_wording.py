"""The sentence that describes each step of an analysis, filled in with the step's parameters."""

from collections.abc import Mapping
from string import Formatter
from typing import Any

from ..core.units import MILLISECONDS_PER_SECOND

_EPOCHS = " Thresholds were set in epochs of {epoch:s} on each channel."
_RMS_RULE = (
    "The RMS over {rms_window:ms} had to exceed its mean by {threshold:n} SD for more than "
    "{min_duration:ms}, runs less than {min_gap:ms} apart were joined, and an event needed "
    "{min_peaks:n} rectified peaks {peak_threshold:n} SD above the mean."
)

#: By the step's name: what it is, and then its settings. A field's format names its unit.
WORDING = {
    "BadChannelFinder": (
        "Faulty channels were found automatically and left out.",
        "The tests were for {tests:list} channels.",
    ),
    "BadPeriodFinder": (
        "Times at which a contact was flat, saturated, noisy, stimulated or without brain signal "
        "were found automatically and left out.",
        "A contact was noisy at {noise_ratio:n} times its usual noise floor.",
    ),
    "RecordingTagger": (
        "The signal was inspected before detection, and bad contacts, seizures or the time to "
        "analyse were tagged in it.",
        "",
    ),
    "BipolarMontage": ("Neighbouring contacts formed bipolar channels.", ""),
    "AverageReference": ("Channels were referred to their common average.", ""),
    "LaplacianReference": ("Each contact was referred to the mean of its neighbours.", ""),
    "LineNoiseFilter": (
        "Mains noise and its harmonics were fitted and subtracted.",
        "Each fit spanned {window:s}.",
    ),
    "TimeFrequencyDetector": (
        "HFOs were detected as peaks of a wavelet map, whitened against each channel's background.",
        "The detector's threshold was {threshold:n} and its band {band:band}, and the background "
        "spectrum was estimated in epochs of {epoch:s}.\n"
        "The cuts of confidence were set to {confidence:n} for an HFO off a spike, "
        "{confidence_on_spike:n} for one on a spike, and {spike_confidence:n} for a counted spike.",
    ),
    "MultibandRMSDetector": (
        "HFOs were detected by the RMS in each band (Farahmand et al. 2019).",
        "The bands were {ripple_band:band} and {fast_ripple_band:band}. " + _RMS_RULE + _EPOCHS,
    ),
    "STEDetector": (
        "HFOs were detected by short-time energy (Staba et al. 2002).",
        "The band was {band:band}. " + _RMS_RULE + _EPOCHS,
    ),
    "MNIDetector": (
        "HFOs were detected by the MNI method (Zelmann et al. 2012).",
        'In its variant "{variant}", the RMS over {rms_window:ms} in the band {band:band} had to '
        "exceed quantile {threshold:n} of a fitted gamma distribution, or {block_threshold:n} "
        "where there was under {min_baseline:s} of baseline a minute, for more than "
        "{min_duration:ms}. Runs less than {min_gap:ms} apart were joined.",
    ),
    "HilbertDetector": (
        "HFOs were detected by the Hilbert envelope (Crépon et al. 2010).",
        "The envelope of the band {band:band} had to exceed its mean by {threshold:n} SD for more "
        "than {min_duration:ms}." + _EPOCHS,
    ),
    "LineLengthDetector": (
        "HFOs were detected by line length (Gardner et al. 2007).",
        "The line length over {window:ms} in the band {band:band} had to exceed percentile "
        "{threshold:n} for more than {min_duration:ms}." + _EPOCHS,
    ),
    "MorphologyDetector": (
        "HFOs were detected by their morphology (Fedele et al. 2017).",
        "The envelope had to reach quantile {threshold:n} of the baseline in the band "
        "{ripple_band:band}, or {fast_ripple_threshold:n} in {fast_ripple_band:band}, and an "
        "event needed {min_half_waves:n} half-waves in a row above quantile {peak_threshold:n}."
        + _EPOCHS,
    ),
    "FrameEnergyDetector": (
        "HFOs were detected by frame energy (Lai et al. 2020).",
        "The energy of {min_frames:n} adjacent frames of {frame:ms} had to exceed its mean by "
        "{threshold:n} SD, in the band {ripple_band:band} or {fast_ripple_band:band}." + _EPOCHS,
    ),
    "UnionDetector": (
        "The events of these detectors were united (Monsoor et al. 2023).",
        'Two events counted once if their similarity ("{similarity}") exceeded {threshold:n}.',
    ),
    "WaveclusterDetector": (
        "Activity was detected by wavelet magnitude (Park 2017).",
        "The magnitude had to lie between {threshold:n} and {high_threshold:n} times its RMS.",
    ),
    "Zurich": ("The events are those of the Zurich morphology detector (Fedele et al. 2017).", ""),
    "EventClassifier": (
        "Events were classified by their features (Gallou 2021).",
        'The task was "{task}", and a positive label needed a probability of {threshold:n}.',
    ),
    "DeepEventClassifier": (
        "Events were classified by a neural network (Monsoor et al. 2023).",
        'The task was "{task}", and a positive label needed a probability of {threshold:n}.',
    ),
    "SOZClassifier": (
        "Channels were classified by their events' features (Lai et al. 2020).",
        "The model kept {n_features:n} features, and named a channel from a probability of "
        "{threshold:n}.",
    ),
    "index": ("", "Only {kept} of {of} events were kept."),
    "query": ("", "Only the events with {expr} were kept."),
    "crop": ("", "Only the time from {tmin:s} to {tmax:s} was kept."),
    "pick": ("", "Only these channels were kept: {channels:list}."),
}


class _WithUnits(Formatter):
    """Writes a parameter in the unit that its field names, as in ``{min_gap:ms}``."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "n":
            return _number(value)
        if format_spec == "s":
            return f"{_number(value)} s"
        if format_spec == "ms":
            return f"{_number(float(value) * MILLISECONDS_PER_SECOND)} ms"
        if format_spec == "band":
            low, high = value
            return f"{_number(low)}-{_number(high)} Hz"
        if format_spec == "list":
            return in_words([value] if isinstance(value, str) else value)
        return str(value)


def _number(value: Any) -> str:
    """Write every digit that was given, but not the rounding error of a change of unit."""
    return f"{float(value):.12g}"


def in_words(items: list[str]) -> str:
    """Join items as prose does: ``a, b and c``."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def filled_in(template: str, parameters: Mapping[str, Any]) -> str:
    """Return a template with its parameters, less each line whose own the step did not record.

    Parameters that a later release added so have a line of their own.
    """
    lines = [_filled_line(line, parameters) for line in template.splitlines()]
    return " ".join(filter(None, lines))


def _filled_line(line: str, parameters: Mapping[str, Any]) -> str:
    try:
        return _WithUnits().vformat(line, (), parameters)
    except (KeyError, TypeError, ValueError):
        return ""
