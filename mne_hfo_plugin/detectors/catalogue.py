"""Detectors by their short names."""

from importlib import import_module
from typing import Any

from ..core.checks import check_option
from ..core.choices import DEFAULT_DETECTOR, DETECTORS
from ..core.errors import ParameterError, listing, suggest
from .base import Detector


def make_detector(name: str = DEFAULT_DETECTOR, /, **parameters: Any) -> Detector:
    """Build a detector from its short name, such as ``ste``, and check its parameters."""
    check_option("detector", name, DETECTORS)
    detector = getattr(import_module(".", __package__), DETECTORS[name])()
    for parameter in sorted(parameters, key=lambda text: "__" in text):  # a union's members first
        known = detector.get_params()
        if parameter not in known:
            raise ParameterError(
                f"The detector {name!r} has no parameter {parameter!r}.{suggest(parameter, known)} "
                f"It has {listing(detector.get_params(deep=False), 30)}."
            )
        detector.set_params(**{parameter: parameters[parameter]})
    return detector.fit([])


def short_name(detector: object) -> str:
    """Return a detector's short name, or its class's in lower case if it has none."""
    name = type(detector).__name__
    return next((short for short, full in DETECTORS.items() if full == name), name.lower())
