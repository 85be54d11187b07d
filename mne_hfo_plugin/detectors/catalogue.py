"""Detectors by their short names."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from ..core.checks import check_option
from ..core.choices import DEFAULT_DETECTOR, DETECTORS
from ..core.errors import ParameterError, listing, suggest
from .base import Detector

#: Each detector's short name, by its class's name.
SHORT_NAMES = {full: short for short, full in DETECTORS.items()}
#: More than any detector has, so that an error lists all of its parameters.
_LISTED_PARAMETERS = 30


def make_detector(name: str = DEFAULT_DETECTOR, /, **parameters: Any) -> Detector:
    """Build a detector from its short name, and check its parameters.

    Parameters
    ----------
    name : str
        One of ``"tf"``, ``"rms"``, ``"ste"``, ``"mni"``, ``"hilbert"``, ``"sll"``,
        ``"morphology"``, ``"frame"``, ``"union"`` and ``"wavecluster"``, as for ``--detector``.
    **parameters
        The detector's parameters. Those of a union's members are named like ``ste__threshold``.

    Returns
    -------
    Detector
        The detector, ready for ``predict``.

    See Also
    --------
    Detector : What every detector offers.
    TimeFrequencyDetector : The default.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> hfo.detectors.make_detector("ste", threshold=4)
    STEDetector(threshold=4)
    """
    check_option("detector", name, DETECTORS)
    detector_class = getattr(import_module(".", __package__), DETECTORS[name])
    return with_parameters(detector_class(), parameters)


def with_parameters(detector: Detector, parameters: Mapping[str, Any]) -> Detector:
    """Set and check parameters that the user typed, and return the detector."""
    name = short_name(detector)
    # A union must have its `detectors` before their parameters, which hold "__", can be set.
    for parameter in sorted(parameters, key=lambda text: "__" in text):
        known = detector.get_params()
        if parameter not in known:
            raise ParameterError(
                f"The detector {name!r} has no parameter {parameter!r}.{suggest(parameter, known)} "
                f"It has {listing(detector.get_params(deep=False), _LISTED_PARAMETERS)}."
            )
        detector.set_params(**{parameter: parameters[parameter]})
    detector.check_parameters()
    return detector


def short_name(detector: object) -> str:
    """Return a detector's short name, or its class's in lower case if it has none."""
    class_name = type(detector).__name__
    return SHORT_NAMES.get(class_name, class_name.lower())
