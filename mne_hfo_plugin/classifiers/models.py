"""Saving fitted models, in formats that cannot run code."""

import json
import os
import zipfile
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..clinical.search import OutcomeSearch
from ..core.errors import HFOError, MissingFileError, ReadError, listing, require
from ..core.estimators import describe
from ..core.version import software_versions
from ..core.writing.atomic import staged
from ..detectors.wavecluster import WaveclusterDetector
from ..features import (
    ChannelFeatures,
    CorrelationPruner,
    EventFeatures,
    TreeOfTestsSelector,
    TTestSelector,
)
from ..features.images import PREPROCESSING
from .deep import DeepEventClassifier
from .events import EventClassifier
from .soz import SOZClassifier
from .tensor_files import read_tensors

FORMAT_VERSION = 1
_MODELS = {cls.__name__: cls for cls in (EventClassifier, OutcomeSearch, SOZClassifier)}
_PARTS = (
    ChannelFeatures,
    CorrelationPruner,
    EventFeatures,
    TreeOfTestsSelector,
    TTestSelector,
    WaveclusterDetector,
)


def save_model(model: Any, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Save a fitted model with a format version and the definitions of its features or images.

    Parameters
    ----------
    model : SOZClassifier, EventClassifier, OutcomeSearch or DeepEventClassifier
        The last is saved as safetensors, and the others with skops. An SVM or k-NN holds features
        of its training rows, but no names or signals.
    path : path
        The file.
    overwrite : bool
        Whether to replace a file that exists.
    """
    path, name = Path(path), type(model).__name__
    if name not in _MODELS and not isinstance(model, DeepEventClassifier):
        raise HFOError(f"Cannot save a {name}; only {listing(_MODELS)} and DeepEventClassifier.")
    check_is_fitted(model)
    about: dict[str, Any] = {
        "FormatVersion": FORMAT_VERSION,
        "Model": name,
        "SoftwareVersions": software_versions(),
    }
    with staged(path.parent, [path.name], overwrite=overwrite) as scratch:
        if isinstance(model, DeepEventClassifier):
            from safetensors.numpy import save

            parameters = describe(model)["parameters"] | {"weights": None, "device": "cpu"}
            about |= {"Parameters": parameters, "Definitions": PREPROCESSING}
            about["State"] = {n: getattr(model, n) for n in ("history_", "held_out_", "context_")}
            content = save(model.weights_, {key: json.dumps(value) for key, value in about.items()})
        else:
            import skops.io

            about |= {
                "Parameters": model.get_params(deep=False),
                "Definitions": getattr(model, "definitions", {}),
            }
            about["State"] = {key: value for key, value in vars(model).items() if key.endswith("_")}
            frames = {key: v for key, v in about["State"].items() if isinstance(v, pd.DataFrame)}
            about["Tables"] = {key: _columns(about["State"].pop(key)) for key in frames}
            content = skops.io.dumps(about, compression=zipfile.ZIP_DEFLATED)
        (scratch / path.name).write_bytes(content)
    return path


def load_model(path: str | os.PathLike[str], *, trusted: Iterable[str] = ()) -> Any:
    """Load what `save_model` wrote. Nothing is unpickled.

    Parameters
    ----------
    path : path
        The file.
    trusted : list of str
        The full names of further types that the model may hold, beside scikit-learn's classes.
    """
    path = Path(path)
    if not path.is_file():
        raise MissingFileError(f"{path} does not exist. Check the path.")
    with path.open("rb") as file:
        start = file.read(9)
    deep = start[8:] == b"{"
    if not (deep or start.startswith(b"PK")):
        raise ReadError(f"{path} is no model of save_model. A pickle is never opened.")
    try:
        about = _deep_content(path) if deep else _skops_content(path, set(trusted))
        if about["FormatVersion"] != FORMAT_VERSION:
            raise ReadError(
                f"{path} has format version {about['FormatVersion']}. Upgrade mne-hfo-plugin."
            )
        model: Any = (DeepEventClassifier if deep else _MODELS[about["Model"]])(
            **about["Parameters"]
        )
        _check_definitions(
            path, about["Definitions"], PREPROCESSING if deep else getattr(model, "definitions", {})
        )
        for key, table in about.get("Tables", {}).items():
            about["State"][key] = pd.DataFrame(
                table["columns"], pd.Index(table["index"], name=table["name"])
            )
        for key, value in about["State"].items():
            if key.endswith("_") and not key.startswith("_"):
                setattr(model, key, value)
        release = about["SoftwareVersions"]["mne-hfo-plugin"]
        if isinstance(model, SOZClassifier) and release.startswith("0.1."):
            model.whole_event_bounds_ = True
    except HFOError:
        raise
    except (
        KeyError,
        ValueError,
        TypeError,
        AttributeError,
        ImportError,
        zipfile.BadZipFile,
    ) as error:
        raise ReadError(f"{path} is damaged, or no model of save_model ({error!r}).") from error
    return model


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    columns = {name: values.to_numpy() for name, values in table.items()}
    return {"columns": columns, "index": table.index.to_numpy(), "name": table.index.name}


def _deep_content(path: Path) -> dict[str, Any]:
    require("deep", "torch", "skorch", "safetensors")
    weights, metadata = read_tensors(path)
    about = {key: json.loads(value) for key, value in metadata.items()}
    about["State"]["weights_"] = weights
    return about


def _skops_content(path: Path, trusted: set[str]) -> dict[str, Any]:
    import skops.io

    trusted |= {f"{cls.__module__}.{cls.__name__}" for cls in _PARTS} | {"numpy.dtype"}
    types = skops.io.get_untrusted_types(file=path)
    if strange := [name for name in types if name not in trusted and not _is_sklearn_class(name)]:
        raise ReadError(
            f"{path} holds {listing(strange)}. If you trust those, name them in trusted=."
        )
    return skops.io.load(path, trusted=types)


def _is_sklearn_class(name: str) -> bool:
    module, _, attribute = name.rpartition(".")
    if not module.startswith("sklearn."):
        return False
    found = getattr(import_module(module), attribute, None)
    return isinstance(found, type) and found.__module__.startswith("sklearn.")


def _check_definitions(path: Path, saved: Mapping[str, Any], present: Mapping[str, Any]) -> None:
    if changed := [name for name, value in saved.items() if present.get(name) != value]:
        raise ReadError(f"{path} defines {listing(changed)} otherwise. Upgrade mne-hfo-plugin.")
