"""From events back to the signal in which they were found."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne

from ..core.errors import HFOError, HFOWarning, MissingFileError
from ..core.events import HFOEvents
from ..core.events.table import RecordingName
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.layout import Layout
from ..io.signals.raw_layouts import RENAMING_STEP, renamed
from ..io.signals.recordings import read_raw
from ..io.signals.selection import auxiliary_channels
from ..io.signals.signal_link import is_linked_signal
from .average import AverageReference
from .bad_channels import BadChannelFinder
from .bipolar import BipolarMontage
from .laplacian import LaplacianReference
from .line_noise import LineNoiseFilter
from .periods import PeriodSelector

_STEPS = {
    step.__name__: step
    for step in (
        AverageReference,
        BadChannelFinder,
        BipolarMontage,
        LaplacianReference,
        LineNoiseFilter,
        PeriodSelector,
    )
}


class MovedRecordingError(MissingFileError):
    """The analysed recording is no longer where it was."""


class ChangedRecordingError(HFOError):
    """A file does not give the signal that was analysed."""


@obeys_verbose
def open_signal(
    events: HFOEvents,
    recording: RecordingName | None = None,
    *,
    path: str | os.PathLike[str] | None = None,
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Return the signal in which events were found, with its montage, on the events' clock.

    For events that were read from disk, the recording is opened and preprocessed again, and
    checked against values that were saved with them. It is then kept in ``events.signals``.

    Parameters
    ----------
    events : HFOEvents
        A detector's result.
    recording : str or None
        The recording, if there are several.
    path : path or None
        Where the recording's file is now, if it has moved.
    verbose : bool, str, int or None
        How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.
    """
    name = events.one_recording(recording)
    coverage = events.coverage[name]
    if name in events.signals and path is None:
        raw = events.signals[name]
        if coverage.sfreq and raw.n_times != round(coverage.duration * coverage.sfreq):
            raise HFOError(f"Recording {name!r} was cropped or resampled after the detection.")
        return raw
    link = coverage.link
    if link is None:
        raise HFOError(
            f"Recording {name!r} came from no file, so its signal cannot be opened. "
            f"If you have it, set events.signals[{name!r}] = raw."
        )
    source = Path(path or link["path"])
    if not source.exists():
        raise MovedRecordingError(
            f"The recording {source} does not exist. Put it back, or say where it is with "
            "open_signal(events, path=...)."
        )
    raw = read_raw(source, **link["options"])
    with warnings.catch_warnings(action="ignore", category=HFOWarning):  # said at the detection
        for step in link["steps"]:
            raw = _repeat(step, _as_before(raw, step), source)
    raw = _as_before(raw, {**link, "layout": coverage.layout})
    if not is_linked_signal(raw, link):
        raise ChangedRecordingError(
            f"{source} does not give the signal that was analysed: the file has changed, or the "
            f"recording was altered after reading. Set events.signals[{name!r}] = raw yourself."
        )
    events.signals[name] = raw
    return raw


def _repeat(step: Mapping[str, Any], raw: mne.io.BaseRaw, source: Path) -> mne.io.BaseRaw:
    parameters = dict(step["parameters"])
    if step["name"] == RENAMING_STEP:
        return renamed(raw, parameters["names"])
    if step["name"] not in _STEPS:
        raise HFOError(f"Cannot repeat the step {step['name']!r} on {source}.")
    if (
        "layout" not in step
        and step["name"] == "AverageReference"
        and parameters.get("picks") is None
    ):
        # Release 0.1 had scalp channels in the mean.
        unused = {*auxiliary_channels(raw), *raw.info["bads"]}
        parameters["picks"] = [name for name in raw.ch_names if name not in unused]
    return _STEPS[step["name"]](**parameters).transform(raw)


def _as_before(raw: mne.io.BaseRaw, state: Mapping[str, Any]) -> mne.io.BaseRaw:
    """Crop and pick as the user had. Whatever else they did shows in the final check."""
    if state.get("layout"):
        raw.layout = Layout.from_dict(state["layout"])
    first, count = state["first_samp"] - raw.first_samp, state["n_times"]
    if first >= 0 and count < raw.n_times and first + count <= raw.n_times:
        raw.crop(first / raw.info["sfreq"], (first + count - 1) / raw.info["sfreq"])
    types = state.get("channels", {})
    if types and set(types) <= set(raw.ch_names):
        raw.pick(list(types))
        now = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
        changed = {name: kind for name, kind in types.items() if kind != now[name]}
        raw.set_channel_types(changed, on_unit_change="ignore", verbose=False)
        raw.info["bads"] = list(state["bads"])
    return raw
