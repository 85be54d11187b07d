"""Saved results of earlier format versions, brought up to the present one."""

from collections.abc import Mapping
from typing import Any


def coverage_from_version_1(values: Mapping[str, Any]) -> dict[str, Any]:
    """Upgrade a recording's coverage. Version 1 kept no spike with an HFO on it, so has no rate."""
    return {**values, "FindsSpikes": False}


def sidecar_from_version_1(sidecar: Mapping[str, Any]) -> dict[str, Any]:
    """Upgrade the sidecar of an event table."""
    recordings = [coverage_from_version_1(item) for item in sidecar["Recordings"]]
    return {**sidecar, "Spikes": None, "Recordings": recordings}
