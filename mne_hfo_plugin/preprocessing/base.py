"""What preprocessing steps share: a recording in, a lazy recording out."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar

import mne
import numpy as np
from numpy.typing import NDArray

from ..core.docs import fill_doc
from ..core.errors import HFOWarning
from ..core.estimators import StatelessEstimator, describe, each_element
from ..core.feedback.notes import ignoring_warnings
from ..core.feedback.verbosity import Verbose, logger, obeys_verbose
from ..core.patient import Patient
from ..core.periods.episodes import marks_episode
from ..core.periods.stages import parse_stage
from ..io.signals.lazy import LazyRaw, SampleSource, make_info
from ..io.signals.raw_layouts import layout_of, warn_of_doubts, with_one_layout
from ..io.signals.recordings import open_recording
from ..io.signals.screening import screen_of
from ..io.signals.selection import marks_bad_time, pick_channels
from ..io.signals.signal_link import provenance_of, step_record

#: The annotation on time in which a channel's reference cannot be trusted.
BAD_REFERENCE = "BAD_reference"

#: For each derived channel, the channels of its parent recording that it stands for.
MadeFrom = Mapping[str, Sequence[str]]


@fill_doc
class RawTransformer(StatelessEstimator, ABC):
    """A step that turns each recording into a lazy one, and leaves its input unchanged."""

    #: Whether the result depends on what the names mean, so that doubts about them are warned of.
    _reads_names: ClassVar[bool] = False

    @abstractmethod
    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Derive a recording from `raw`, which is a private copy."""

    @obeys_verbose
    def transform(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Apply the step.

        Parameters
        ----------
        %(X_recordings)s
        %(verbose)s

        Returns
        -------
        Raw, Patient or list
            A lazy recording for each recording, and a patient for each patient.
        """
        self._check_parameters()
        return each_element(self._transform_element, X)

    @obeys_verbose
    def fit_transform(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Any:
        """Apply the step, as ``transform`` does. Nothing is learned.

        Parameters
        ----------
        %(X_recordings)s
        %(y_ignored)s
        %(verbose)s

        Returns
        -------
        Raw, Patient or list
            A lazy recording for each recording, and a patient for each patient.
        """
        return self.fit(X, y).transform(X)

    def _transform_element(self, element: Any) -> Any:
        if isinstance(element, Patient):
            raws = with_one_layout([open_recording(item) for item in element.recordings])
            return element.with_recordings(map(self._transform_element, raws))
        # Without a copy, cropping the input later would silently shift the lazy output.
        raw = open_recording(element).copy()
        provenance = provenance_of(raw)
        raw.layout = layout_of(raw)
        step = describe(self) | step_record(raw, raw.layout)
        if getattr(self, "picks", None) is not None:
            step["parameters"]["picks"] = self._picked_names(raw)
        if self._reads_names:
            raw.layout_warnings = warn_of_doubts(raw)
        out = self._transform_raw(raw)
        if provenance:
            provenance = provenance | {"steps": [*provenance["steps"], step]}
        else:  # a recording that came from no file has none, but a model asks for its montage
            out.steps = [*getattr(raw, "steps", []), step]
        out.provenance = provenance
        logger.debug("%s gives %d channels.", type(self).__name__, len(out.ch_names))
        return out

    def _picked_names(self, raw: mne.io.BaseRaw) -> list[str]:
        """Return `picks` as names, which can be saved and repeated where a slice cannot."""
        # The step picks the channels again, and gives the warnings then.
        with ignoring_warnings(HFOWarning):
            names, _ = pick_channels(raw, self.get_params()["picks"])
        return names


def rows_of(raw: mne.io.BaseRaw, names: Iterable[str]) -> NDArray[np.intp]:
    """Return the row of each named channel in a recording's data."""
    return np.array([raw.ch_names.index(name) for name in names])


class DerivedRaw(LazyRaw, mne.io.BaseRaw):  # MNE's spectra need BaseRaw as a direct base
    """A lazy recording whose channels are made from those of another.

    Parameters
    ----------
    parent : Raw
        The recording that `source` reads. Times, filters and annotations carry over.
    source : SampleSource
        Gives the derived samples.
    made_from : dict
        For each derived channel, the parent's channels whose type, position, bad status and
        annotations it takes over.
    left_out : dict
        Why each of the parent's channels that has no part in the result is missing.
    mixed_from : dict or None
        For each derived channel, all the parent's channels whose faults reach it, if they are more
        than `made_from` names.

    Attributes
    ----------
    origins : dict
        For each renamed channel, the labels in the original recording that it was made from.
    left_out, bad_reasons : dict
        Why channels are missing, and why they are bad.
    layout : Layout
        That of the original recording.
    screen : Screen or None
        What knows the channels' bad periods, after `BadPeriodFinder`.
    """

    def __init__(
        self,
        parent: mne.io.BaseRaw,
        source: SampleSource,
        made_from: MadeFrom,
        left_out: Mapping[str, str],
        mixed_from: MadeFrom | None = None,
    ) -> None:
        screen = screen_of(parent)
        self.screen = screen and screen.through(mixed_from or made_from)
        self.bad_reasons = _bad_reasons(parent, made_from)
        self.origins = _origins(parent, made_from)
        self.left_out = dict(getattr(parent, "left_out", {})) | dict(left_out)
        self.layout = layout_of(parent)
        self.layout_warnings = getattr(parent, "layout_warnings", [])

        info = _derived_info(parent, made_from)
        info["bads"] = list(self.bad_reasons)
        filename = next((path for path in parent.filenames if path and path.exists()), None)
        super().__init__(
            info, source, parent.n_times, filename=filename, first_samp=parent.first_samp
        )
        self.passbands.update(_passbands(parent, made_from))
        self.utc_offset = getattr(parent, "utc_offset", None)
        self.set_meas_date(parent.info["meas_date"])
        self.set_annotations(_derived_annotations(parent, made_from), emit_warning=False)

    def rename_channels(self, *args: Any, **kwargs: Any) -> "DerivedRaw":
        """Rename channels as MNE does. Each keeps its bad periods."""
        before = list(self.ch_names)
        super().rename_channels(*args, **kwargs)
        renamed = {new: (old,) for old, new in zip(before, self.ch_names, strict=True)}
        self.screen = self.screen and self.screen.through(renamed)
        return self

    def set_annotations(self, annotations: Any, *args: Any, **kwargs: Any) -> "DerivedRaw":
        """Set annotations as MNE does. One that names both contacts of a pair goes on the pair."""
        if isinstance(annotations, mne.Annotations) and self.origins:
            pairs = {labels: name for name, labels in self.origins.items() if name in self.ch_names}
            annotations = annotations.copy()
            for number, names in enumerate(annotations.ch_names):
                if tuple(names) in pairs and not set(names) <= set(self.ch_names):
                    annotations.ch_names[number] = (pairs[tuple(names)],)
        return super().set_annotations(annotations, *args, **kwargs)


def _derived_info(parent: mne.io.BaseRaw, made_from: MadeFrom) -> mne.Info:
    """Give each derived channel the type of its first source, and its sources' mean position."""
    type_of = dict(zip(parent.ch_names, parent.get_channel_types(), strict=True))
    channel_of = dict(zip(parent.ch_names, parent.info["chs"], strict=True))
    info = make_info(
        list(made_from),
        parent.info["sfreq"],
        [type_of[sources[0]] for sources in made_from.values()],
        lowpass=parent.info["lowpass"],
        highpass=parent.info["highpass"],
    )
    info["line_freq"] = parent.info["line_freq"]
    for channel, sources in zip(info["chs"], made_from.values(), strict=True):
        positions = [channel_of[source]["loc"][:3] for source in sources]
        channel["loc"][:3] = np.mean(positions, axis=0)
        channel["coord_frame"] = channel_of[sources[0]]["coord_frame"]
    # The constructor is the only public way to state an offset.
    return mne.Info({**info, "utc_offset": parent.info.get("utc_offset")})


def _bad_reasons(parent: mne.io.BaseRaw, made_from: MadeFrom) -> dict[str, str]:
    """Return why each derived channel that has a bad source is bad."""
    parent_reasons = getattr(parent, "bad_reasons", {})
    reasons = {}
    for name, sources in made_from.items():
        bad_source = next((source for source in sources if source in parent.info["bads"]), None)
        if bad_source is not None:
            reason = parent_reasons.get(bad_source, "marked bad")
            reasons[name] = reason if bad_source == name else f"{bad_source}: {reason}"
    return reasons


def _origins(parent: mne.io.BaseRaw, made_from: MadeFrom) -> dict[str, tuple[str, ...]]:
    """Trace each channel that this step or an earlier one renamed back to the original labels."""
    parent_origins = getattr(parent, "origins", {})
    origins = {}
    for name, sources in made_from.items():
        is_renamed = list(sources) != [name]
        if is_renamed or name in parent_origins:
            labels: list[str] = []
            for source in sources:
                labels += parent_origins.get(source, [source])
            origins[name] = tuple(labels)
    return origins


def _passbands(parent: mne.io.BaseRaw, made_from: MadeFrom) -> dict[str, tuple[float, float]]:
    """Return, for each derived channel, the band that the filters of all its sources pass."""
    parent_bands = getattr(parent, "passbands", {})
    bands = {}
    for name, sources in made_from.items():
        known = [parent_bands[source] for source in sources if source in parent_bands]
        if known:
            highpasses, lowpasses = zip(*known, strict=True)
            bands[name] = (max(highpasses), min(lowpasses))
    return bands


def _is_period(text: str) -> bool:
    """Say whether an annotation marks a seizure, stimulation or a sleep stage."""
    if marks_bad_time(text):
        return False
    return marks_episode(text) or parse_stage(text) is not None


def _derived_annotations(parent: mne.io.BaseRaw, made_from: MadeFrom) -> mne.Annotations:
    """Move each of the parent's annotations to the channels that are made from those it names."""

    @cache
    def derived_from(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name, sources in made_from.items() if set(names) & set(sources))

    annotations = parent.annotations
    kept = []
    channels = []
    for number, extras in enumerate(annotations.extras):
        old_names = tuple(annotations.ch_names[number])
        new_names = derived_from(old_names)
        if extras.get("channel") in made_from:  # an event that was found on this very channel
            new_names = (extras["channel"],)
        # One that has lost all its channels would apply to every one, so it is dropped unless it
        # is about the patient's state.
        if new_names or not old_names or _is_period(str(annotations.description[number])):
            kept.append(number)
            channels.append(new_names)
    return mne.Annotations(
        annotations.onset[kept] - parent.first_time,
        annotations.duration[kept],
        annotations.description[kept],
        ch_names=channels,
        extras=[dict(annotations.extras[number]) for number in kept],
    )
