"""The account of an analysis: all that made a result, saved with it and read back.

It is made from the parameters of the `Analysis` and of its estimators, so a new parameter is saved
without being listed here.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import joblib
from sklearn.base import BaseEstimator, clone

from .. import detectors, preprocessing
from ..clinical.area import HFOArea
from ..core.checks import is_path
from ..core.errors import HFOError, ReadError, listing, warn
from ..core.estimators import describe
from ..core.events import files as event_files
from ..core.layout import Layout
from ..detectors.base import Detector
from ..io.clinical_tables.electrode_tables import Coordinates, read_coordinates
from ..io.outputs.results import is_outdated, warn_if_outdated
from ..preprocessing.periods import differs_by_recording, is_auto
from .analysis import Analysis
from .tags import TAGS_FILE, Tags

FORMAT_VERSION = 1
#: The key that stands for a value which was given as an object, and not as a file or a number.
_IN_MEMORY = "InMemory"


@dataclass(frozen=True)
class Account:
    """A saved analysis, ready to be run again.

    Attributes
    ----------
    analysis : Analysis
        How the events were found.
    area : HFOArea
        How the area was drawn.
    sources : dict
        What belongs to the patient, by the names of the command's options: the paths of the
        ``labels``, ``mri``, ``resection`` and ``atlas``, the ``frame`` and the ``patient``.
    """

    analysis: Analysis
    area: HFOArea
    sources: dict[str, Any]


def describe_account(
    analysis: Analysis | None,
    area: HFOArea,
    sources: Mapping[str, Any] | None = None,
    warnings: Sequence[str] = (),
) -> dict[str, Any]:
    """Return the account of a result as plain values, for its sidecar."""
    given = {name: value for name, value in (sources or {}).items() if value is not None}
    return {
        "FormatVersion": FORMAT_VERSION,
        "Analysis": None if analysis is None else describe_analysis(analysis),
        "Area": describe(area),
        "Sources": _plain(given),
        "Warnings": list(dict.fromkeys(warnings)),
    }


def describe_analysis(analysis: Analysis) -> dict[str, Any]:
    """Return every setting of an analysis as plain values. A password is left out."""
    analysis = with_absolute_paths(analysis)
    settings = {field.name: _plain(getattr(analysis, field.name)) for field in fields(analysis)}
    # What a model has learned is not among its parameters.
    settings["models"] = [
        _plain(model) if is_path(model) else _in_memory(model) for model in analysis.models
    ]
    return settings


def with_absolute_paths(analysis: Analysis) -> Analysis:
    """Return an analysis that finds its files from any folder."""

    def absolute(value: Any) -> Any:
        return Path(value).expanduser().absolute() if is_path(value) else value

    reading = dict(analysis.reading)
    if "layout" in reading:
        reading["layout"] = absolute(reading["layout"])
    periods = analysis.periods
    if periods is not None and is_path(periods.hypnogram) and not is_auto(periods.hypnogram):
        periods = clone(periods).set_params(hypnogram=absolute(periods.hypnogram))
    models = list(map(absolute, analysis.models))
    return replace(analysis, reading=reading, periods=periods, models=models)


def _plain(value: Any) -> Any:
    if isinstance(value, Detector):
        return value.description()  # with the revisions of a union's members
    return describe(value, _plain_object)


def _plain_object(value: Any) -> Any:
    if isinstance(value, Layout):
        return describe(value.corrections)
    if isinstance(value, Coordinates):
        content = [value.points.to_csv(lineterminator="\n"), value.system]
        return {"Path": os.fspath(value.path.absolute()), "Digest": joblib.hash(content)}
    if isinstance(value, Tags):  # they are saved whole, since their file goes on changing
        return {"Path": os.fspath(value.path), "Tags": value.to_dict()}
    return _in_memory(value)


def _in_memory(value: Any) -> dict[str, Any]:
    """Describe an object well enough to tell whether it has changed."""
    return {_IN_MEMORY: type(value).__name__, "Digest": joblib.hash(value)}


class SavedAccount:
    """What a result's sidecar says of how the result was made. The sidecar is read once.

    A derivative stands for its current summaries, which were all made in one way.

    Attributes
    ----------
    results : Path
        The result's folder or table.
    entries : dict
        What `describe_account` gave for it; less, or nothing, for an older result.
    """

    def __init__(self, results: Path) -> None:
        self.results = results
        self._table = _table_with_account(results)
        sidecar = event_files.read_sidecar(self._table)
        self._is_result = sidecar is not None
        self.entries: dict[str, Any] = {}
        match sidecar:
            case {"Account": {"FormatVersion": version} as account}:
                if version != FORMAT_VERSION:
                    raise ReadError(
                        f"The account of {results} has format version {version!r}. "
                        "Upgrade mne-hfo-plugin."
                    )
                self.entries = dict(account)
            case {"Area": {"Kind": kind, "Rule": rule}}:  # release 0.2 saved no more than this
                self.entries = {"Area": describe(HFOArea(kind, rule))}

    def warnings(self) -> list[str]:
        """Return what the analysis warned of."""
        return list(map(str, self.entries.get("Warnings") or ()))

    def area(self) -> HFOArea | None:
        """Return how the area was drawn; None if the result does not say."""
        described = self.entries.get("Area")
        if described is None:
            return None
        try:
            area = HFOArea(**described["parameters"])
            area.check_parameters()
        except (HFOError, TypeError, KeyError) as error:
            warn(f"The area of {self.results} cannot be drawn as in its report. {error}")
            return None
        return area

    def recordings(self) -> list[Path]:
        """Return the recordings that the command was given; none for another result."""
        match self.entries:
            case {"Sources": {"recordings": list(paths)}}:
                return [Path(str(path)) for path in paths]
        return []

    def tags_file(self) -> Path:
        """Return where the recordings are tagged: in the file that was obeyed, or beside it."""
        own = self._table.parent.absolute() / TAGS_FILE
        match self.entries:
            case {"Analysis": {"tags": {"Path": str(path)}}} if not own.exists():
                return Path(path) if Path(path).exists() else own
        return own

    def plain(
        self, recordings: Sequence[Path]
    ) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
        """Return the settings, the area and the sources as they were saved, for some recordings.

        What belongs to the result's patient is kept only if the recordings are the result's own.
        """
        results = self.results
        if not self._is_result:
            raise HFOError(
                f"{results} holds no current result. Give a folder that hfo detect or hfo bids "
                "wrote."
            )
        warn_if_outdated(self._table)
        if not self.entries.get("Analysis"):
            raise HFOError(
                f"{results} does not hold its whole analysis: it was written from Python, or "
                "before release 0.3. Give the options yourself; the last table of its report "
                "lists them."
            )
        with explaining_faults(results):
            settings = deepcopy(dict(self.entries["Analysis"]))
            sources = dict(self.entries["Sources"])
            sources.pop("recordings", None)
            if not recordings or set(recordings) != set(self.recordings()):
                _drop_patients_own(settings, sources, results)
            return settings, dict(self.entries["Area"]["parameters"]), sources

    def restored(self, recordings: Sequence[Path]) -> Account:
        """Return what `plain` does, ready to be run."""
        settings, area, sources = self.plain(recordings)
        with explaining_faults(self.results):
            analysis = Analysis(**{name: _restored(value) for name, value in settings.items()})
            return Account(analysis, HFOArea(**area), sources)


def read_account(results: Path, recordings: Sequence[Path] = ()) -> Account:
    """Return a result's analysis, ready to be run on some recordings."""
    return SavedAccount(results).restored(recordings)


@contextmanager
def explaining_faults(results: Path) -> Iterator[None]:
    """Name the result in any error that comes of using its account."""
    try:
        yield
    except HFOError as error:
        raise HFOError(f"The analysis of {results} cannot be repeated. {error}") from error
    except (TypeError, KeyError, ValueError, AttributeError) as error:
        raise ReadError(f"The account of {results} is damaged ({error!r}). Restore it.") from error


def _table_with_account(results: Path) -> Path:
    """Return a result's table, or that of a derivative's first current summary."""
    own = event_files.table_path(results)
    summaries = map(event_files.table_path, sorted(results.glob("sub-*/")))
    current = (table for table in summaries if table.is_file() and not is_outdated(table))
    return own if own.is_file() else next(current, own)


def _drop_patients_own(settings: dict[str, Any], sources: dict[str, Any], results: Path) -> None:
    """Take out of a saved account what would be wrong for another patient, and say so."""
    dropped = [name for name in sources if name != "patient"]
    sources.clear()
    if settings["coordinates"] is not None:
        settings["coordinates"] = None
        dropped.append("electrodes")
    if settings.get("tags") is not None:
        settings["tags"] = None
        dropped.append("tags")
    periods = settings["periods"] and settings["periods"]["parameters"]
    if (
        periods
        and periods["hypnogram"] is not None
        and not differs_by_recording(periods["hypnogram"])
    ):
        periods["hypnogram"] = None
        periods["hypnogram_as"] = None
        dropped.append("hypnogram")
    if dropped:
        warn(
            f"These belong to the patient of {results}, and are not taken from it: "
            f"{listing(dropped)}. Give this patient's own."
        )


def _restored(value: Any) -> Any:
    """Undo `_plain`."""
    match value:
        case {"InMemory": name}:
            raise HFOError(f"It used an object ({name}) that was not read from a file.")
        case {"Path": path, "Tags": content}:
            return Tags.from_dict(Path(path), content)
        case {"Path": path, "Digest": _}:
            return read_coordinates(Path(path))
        case {"name": name, "parameters": dict(parameters)}:
            return _estimator(name, value.get("revision", 1), _restored(parameters))
        case dict():
            return {name: _restored(item) for name, item in value.items()}
        case list():
            return list(map(_restored, value))
        case "inf":  # JSON has no infinity
            return float(value)
    return value


def _estimator(name: str, revision: int, parameters: dict[str, Any]) -> BaseEstimator:
    """Build one of our own detectors or steps. A saved file can name no other code."""
    homes = [package for package in (detectors, preprocessing) if name in package.__all__]
    found = getattr(homes[0], name) if homes else None
    if not (isinstance(found, type) and issubclass(found, BaseEstimator)):
        raise HFOError(f"It used {name}, which is not part of mne-hfo-plugin.")
    if revision != getattr(found, "_revision", 1):
        warn(f"{name} has been revised since that result, so its events may differ.")
    return found(**parameters)
