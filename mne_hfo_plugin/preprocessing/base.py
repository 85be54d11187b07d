"""What preprocessing steps share: a recording in, a lazy recording out."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import mne
import numpy as np

from ..core.errors import HFOWarning
from ..core.estimators import StatelessEstimator, describe, each_sample
from ..core.feedback.verbosity import Verbose, logger, obeys_verbose
from ..core.patient import Patient
from ..io.signals.lazy import LazyRaw, SampleSource, make_info
from ..io.signals.raw_layouts import layout_of, warn_of_doubts, with_one_layout
from ..io.signals.samples import open_recording
from ..io.signals.selection import pick_channels
from ..io.signals.signal_link import provenance_of, step_record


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
        X : Raw, path, BIDSPath or Patient, or a list of them
            The samples.
        verbose : bool, str, int or None
            How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.

        Returns
        -------
        Raw or Patient, or a list with one for each sample
        """
        self._check_parameters()
        return each_sample(self._transform_sample, X)

    @obeys_verbose
    def fit_transform(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Any:
        """Apply the step, as `transform` does."""
        return self.fit(X, y).transform(X)

    def _transform_sample(self, sample: Any) -> Any:
        if isinstance(sample, Patient):
            raws = with_one_layout([open_recording(item) for item in sample.recordings])
            return sample.with_recordings(map(self._transform_sample, raws))
        # A copy, or cropping the input later would silently shift the output.
        raw = open_recording(sample).copy()
        provenance = provenance_of(raw)
        raw.layout = layout_of(raw)
        step = describe(self) | step_record(raw, raw.layout)
        if getattr(self, "picks", None) is not None:
            step["parameters"]["picks"] = self._picked_names(raw)
        if self._reads_names:
            raw.layout_warnings = warn_of_doubts(raw)
        out = self._transform_raw(raw)
        out.provenance = provenance and provenance | {"steps": [*provenance["steps"], step]}
        logger.debug("%s gives %d channels.", type(self).__name__, len(out.ch_names))
        return out

    def _picked_names(self, raw: mne.io.BaseRaw) -> list[str]:
        """Return `picks` as names, which can be saved and repeated where a slice cannot."""
        with warnings.catch_warnings(action="ignore", category=HFOWarning):  # the step gives them
            return pick_channels(raw, self.get_params()["picks"])[0]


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

    Attributes
    ----------
    origins : dict
        For each renamed channel, the labels in the original recording that it was made from.
    left_out, bad_reasons : dict
        Why channels are missing, and why they are bad.
    layout : Layout
        That of the original recording.
    """

    def __init__(
        self,
        parent: mne.io.BaseRaw,
        source: SampleSource,
        made_from: Mapping[str, Sequence[str]],
        left_out: Mapping[str, str],
    ) -> None:
        index = {name: number for number, name in enumerate(parent.ch_names)}
        types = parent.get_channel_types()
        info = make_info(
            list(made_from),
            parent.info["sfreq"],
            [types[index[names[0]]] for names in made_from.values()],
            lowpass=parent.info["lowpass"],
            highpass=parent.info["highpass"],
        )
        info["line_freq"] = parent.info["line_freq"]
        why_bad = getattr(parent, "bad_reasons", {})
        self.bad_reasons = {}
        for channel, (name, names) in zip(info["chs"], made_from.items(), strict=True):
            sources = [parent.info["chs"][index[item]] for item in names]
            channel["loc"][:3] = np.mean([item["loc"][:3] for item in sources], axis=0)
            channel["coord_frame"] = sources[0]["coord_frame"]
            if bad := [item for item in names if item in parent.info["bads"]]:
                reason = why_bad.get(bad[0], "marked bad")
                self.bad_reasons[name] = reason if bad[0] == name else f"{bad[0]}: {reason}"
        info["bads"] = list(self.bad_reasons)
        inherited = getattr(parent, "origins", {})
        self.origins = {
            name: tuple(label for item in names for label in inherited.get(item, (item,)))
            for name, names in made_from.items()
            if list(names) != [name] or name in inherited
        }
        self.left_out = dict(getattr(parent, "left_out", {})) | dict(left_out)
        self.layout = layout_of(parent)
        self.layout_warnings = getattr(parent, "layout_warnings", [])
        filename = next((path for path in parent.filenames if path and path.exists()), None)
        super().__init__(
            info, source, parent.n_times, filename=filename, first_samp=parent.first_samp
        )
        passbands = getattr(parent, "passbands", {})
        for name, names in made_from.items():
            if known := [passbands[item] for item in names if item in passbands]:
                highpasses, lowpasses = zip(*known, strict=True)
                self.passbands[name] = (max(highpasses), min(lowpasses))
        self.set_meas_date(parent.info["meas_date"])
        self.set_annotations(_carried_over(parent, made_from), emit_warning=False)

    def set_annotations(self, annotations: Any, *args: Any, **kwargs: Any) -> "DerivedRaw":
        """Set annotations as MNE does. One that names both contacts of a pair goes on the pair."""
        if isinstance(annotations, mne.Annotations) and self.origins:
            pairs = {labels: name for name, labels in self.origins.items() if name in self.ch_names}
            annotations = annotations.copy()
            for number, names in enumerate(annotations.ch_names):
                if tuple(names) in pairs and not set(names) <= set(self.ch_names):
                    annotations.ch_names[number] = (pairs[tuple(names)],)
        return super().set_annotations(annotations, *args, **kwargs)


def _carried_over(
    parent: mne.io.BaseRaw, made_from: Mapping[str, Sequence[str]]
) -> mne.Annotations:
    notes = parent.annotations
    derived: dict[tuple[str, ...], tuple[str, ...]] = {(): ()}
    for names in set(map(tuple, notes.ch_names)) - {()}:
        derived[names] = tuple(name for name, used in made_from.items() if set(names) & set(used))
    names_of = [
        (extras["channel"],) if extras.get("channel") in made_from else derived[tuple(names)]
        for names, extras in zip(notes.ch_names, notes.extras, strict=True)
    ]
    # Left with no channel, an annotation would apply to all of them.
    keep = [i for i, names in enumerate(names_of) if names or not notes.ch_names[i]]
    return mne.Annotations(
        notes.onset[keep] - parent.first_time,
        notes.duration[keep],
        notes.description[keep],
        ch_names=[names_of[i] for i in keep],
        extras=[dict(notes.extras[i]) for i in keep],
    )
