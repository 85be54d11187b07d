"""The recordings of a patient's stay, those that were not analysed included."""

from collections.abc import Mapping
from typing import Any

from ..periods.clock import Clock
from .container import HFOEvents
from .coverage import Coverage
from .table import RecordingName

#: The step of the history that keeps the recordings which held none of the chosen time.
_LEFT_OUT_STEP = "recordings left out"


def with_left_out(events: HFOEvents, left_out: Mapping[str, Coverage]) -> HFOEvents:
    """Return events that remember recordings which were not searched, with their seizures."""
    if not left_out:
        return events
    step: dict[str, Any] = {
        "name": _LEFT_OUT_STEP,
        "parameters": {"names": list(left_out)},
        "recordings": {name: coverage.to_dict() for name, coverage in left_out.items()},
    }
    return events.with_table(events.to_data_frame(), step=step)


def recordings_of_stay(events: HFOEvents) -> dict[RecordingName, Coverage]:
    """Return the coverage of every recording. One that was left out has no channels."""
    recordings = dict(events.coverage)
    for step in events.history:
        if step.get("name") == _LEFT_OUT_STEP:
            for name, values in step["recordings"].items():
                recordings.setdefault(name, Coverage.from_dict(values))
    return recordings


def clock_of(events: HFOEvents) -> Clock:
    """Return where each recording of the stay lies."""
    recordings = recordings_of_stay(events)
    return Clock.of({name: (item.start, item.duration) for name, item in recordings.items()})
