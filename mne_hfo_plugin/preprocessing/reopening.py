"""From events back to the signal in which they were found."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne

from ..core.docs import fill_doc
from ..core.errors import HFOError, HFOWarning, MissingFileError
from ..core.events import HFOEvents
from ..core.events.table import RecordingName
from ..core.feedback.notes import ignoring_warnings
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.layout import Layout
from ..io.signals.raw_layouts import RENAMING_STEP, renamed
from ..io.signals.recordings import read_raw
from ..io.signals.selection import auxiliary_channels
from ..io.signals.signal_link import is_linked_signal
from .average import AverageReference
from .bad_channels import BadChannelFinder
from .bad_periods import BadPeriodFinder
from .bipolar import BipolarMontage
from .laplacian import LaplacianReference
from .line_noise import LineNoiseFilter
from .periods import PeriodSelector
from .tagging import RecordingTagger

#: The steps that can be repeated, by the name under which a result records them.
_STEPS = {
    step.__name__: step
    for step in (
        AverageReference,
        BadChannelFinder,
        BadPeriodFinder,
        BipolarMontage,
        LaplacianReference,
        LineNoiseFilter,
        PeriodSelector,
        RecordingTagger,
    )
}


class MovedRecordingError(MissingFileError):
    """The analysed recording is no longer where it was."""


class ChangedRecordingError(HFOError):
    """A file does not give the signal that was analysed."""


@fill_doc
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
    %(verbose)s

    Returns
    -------
    Raw
        The signal as the detector saw it.

    Raises
    ------
    HFOError
        If the file is missing, or no longer gives the signal that was analysed.

    See Also
    --------
    read_events : Read saved events, which remember their recording and its preprocessing.
    HFOEvents.to_epochs : Cut the signal around each event.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 3}, duration=4, random_state=0)
    >>> _ = patient.recordings[0].save("night_raw.fif", verbose=False)
    >>> bipolar = hfo.BipolarMontage().transform("night_raw.fif")
    >>> saved = hfo.STEDetector().predict(bipolar).save("events.tsv")
    >>> hfo.open_signal(hfo.read_events(saved)).ch_names
    ['HL1-HL2', 'HL2-HL3']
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
    # The steps gave their warnings when the events were detected.
    with ignoring_warnings(HFOWarning):
        for step in link["steps"]:
            _restore_edits(raw, step)
            raw = _repeat(step, raw, source)
    _restore_edits(raw, {**link, "layout": coverage.layout})
    if not is_linked_signal(raw, link):
        raise ChangedRecordingError(
            f"{source} does not give the signal that was analysed: the file has changed, or the "
            f"recording was altered after reading. Set events.signals[{name!r}] = raw yourself."
        )
    events.signals[name] = raw
    return raw


def _repeat(step: Mapping[str, Any], raw: mne.io.BaseRaw, source: Path) -> mne.io.BaseRaw:
    """Apply one recorded preprocessing step again."""
    name = step["name"]
    parameters = dict(step["parameters"])
    if name == RENAMING_STEP:
        return renamed(raw, parameters["names"])
    if name not in _STEPS:
        raise HFOError(f"Cannot repeat the step {name!r} on {source}.")
    is_from_first_release = "layout" not in step
    if is_from_first_release and name == "AverageReference" and parameters.get("picks") is None:
        # Release 0.1 had scalp channels in the mean.
        unused = {*auxiliary_channels(raw), *raw.info["bads"]}
        parameters["picks"] = [channel for channel in raw.ch_names if channel not in unused]
    return _STEPS[name](**parameters).transform(raw)


def _restore_edits(raw: mne.io.BaseRaw, state: Mapping[str, Any]) -> None:
    """Give `raw` the layout, the time span and the channels that it had in a recorded `state`.

    These are what a user commonly changes between steps. Any other change cannot be repeated, and
    makes the comparison with the saved values fail.
    """
    if state.get("layout"):
        raw.layout = Layout.from_dict(state["layout"])

    first = state["first_samp"] - raw.first_samp
    stop = first + state["n_times"]
    was_cropped = state["n_times"] < raw.n_times
    if was_cropped and first >= 0 and stop <= raw.n_times:
        raw.crop(first / raw.info["sfreq"], (stop - 1) / raw.info["sfreq"])

    saved_types = state.get("channels", {})
    if saved_types and set(saved_types) <= set(raw.ch_names):
        raw.pick(list(saved_types))
        present_types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
        changed = {name: kind for name, kind in saved_types.items() if kind != present_types[name]}
        raw.set_channel_types(changed, on_unit_change="ignore", verbose=False)
        raw.info["bads"] = list(state["bads"])
