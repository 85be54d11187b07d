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
from ..core.json_files import parse_json
from ..core.version import software_versions
from ..core.writing.atomic import write_file
from ..detectors.wavecluster import WaveclusterDetector
from ..features import (
    ChannelFeatures,
    CorrelationPruner,
    EventFeatures,
    TreeOfTestsSelector,
    TTestSelector,
)
from ..features.images import PREPROCESSING
from .deep import DeepEventClassifier, read_tensors
from .events import EventClassifier
from .soz import SOZClassifier

FORMAT_VERSION = 1
#: The models that are saved with skops, by the name that a file gives them.
_SKOPS_MODELS = {cls.__name__: cls for cls in (EventClassifier, OutcomeSearch, SOZClassifier)}
#: Our classes that such a model may hold. A file names them by module, so they must not move.
_TRUSTED_PARTS = (
    ChannelFeatures,
    CorrelationPruner,
    EventFeatures,
    TreeOfTestsSelector,
    TTestSelector,
    WaveclusterDetector,
)
#: The fitted attributes of a network that are saved beside its weights.
_NETWORK_STATE = ("history_", "held_out_", "context_")

#: A skops file is a zip archive, and starts with these bytes.
_ZIP_SIGNATURE = b"PK"
#: A safetensors file has a number of this many bytes, and then a JSON object.
_SAFETENSORS_PREFIX_BYTES = 8
#: What reading raises if a file is damaged, or holds something other than one of our models.
_SIGNS_OF_DAMAGE = (
    KeyError,
    ValueError,
    TypeError,
    AttributeError,
    ImportError,
    RecursionError,  # skops parses its own JSON
    zipfile.BadZipFile,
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

    Returns
    -------
    Path
        The file that was written.

    See Also
    --------
    load_model : Load the file again.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, duration=10, soz_rate=40, random_state=0)
    >>> classifier = hfo.SOZClassifier().fit([patient.true_events])
    >>> hfo.save_model(classifier, "soz.skops").name
    'soz.skops'
    """
    path = Path(path)
    name = type(model).__name__
    is_network = isinstance(model, DeepEventClassifier)
    if name not in _SKOPS_MODELS and not is_network:
        raise HFOError(
            f"Cannot save a {name}; only {listing(_SKOPS_MODELS)} and DeepEventClassifier."
        )
    check_is_fitted(model)
    header = {
        "FormatVersion": FORMAT_VERSION,
        "Model": name,
        "SoftwareVersions": software_versions(),
    }
    content = _as_safetensors(model, header) if is_network else _as_skops(model, header)
    write_file(path, content, overwrite=overwrite)
    return path


def _as_safetensors(model: DeepEventClassifier, header: dict[str, Any]) -> bytes:
    """Return a network's file: its weights as tensors, and all else as JSON in the metadata."""
    from safetensors.numpy import save

    # The starting weights and the device belong to the training, and not to its result.
    parameters = describe(model)["parameters"] | {"weights": None, "device": "cpu"}
    record = header | {
        "Parameters": parameters,
        "Definitions": PREPROCESSING,
        "State": {name: getattr(model, name) for name in _NETWORK_STATE},
    }
    metadata = {key: json.dumps(value) for key, value in record.items()}
    return save(model.weights_, metadata)


def _as_skops(model: Any, header: dict[str, Any]) -> bytes:
    """Return the file of any other model. Its tables are taken apart, since skops saves arrays."""
    import skops.io

    state = {}
    tables = {}
    for name, value in vars(model).items():
        if not name.endswith("_"):  # a parameter, and no fitted attribute
            continue
        if isinstance(value, pd.DataFrame):
            tables[name] = _table_as_arrays(value)
        else:
            state[name] = value
    record = header | {
        "Parameters": model.get_params(deep=False),
        "Definitions": getattr(model, "definitions", {}),
        "State": state,
        "Tables": tables,
    }
    return skops.io.dumps(record, compression=zipfile.ZIP_DEFLATED)


def load_model(path: str | os.PathLike[str], *, trusted: Iterable[str] = ()) -> Any:
    """Load what `save_model` wrote. Nothing is unpickled.

    Parameters
    ----------
    path : path
        The file.
    trusted : list of str
        The full names of further types that the model may hold, beside scikit-learn's classes.

    Returns
    -------
    SOZClassifier, EventClassifier, OutcomeSearch or DeepEventClassifier
        The fitted model.

    Raises
    ------
    HFOError
        If the file is missing or damaged, holds a type that is not trusted, or defines its
        features in another way than this release does.

    See Also
    --------
    save_model : Save a fitted model.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, duration=10, soz_rate=40, random_state=0)
    >>> classifier = hfo.SOZClassifier().fit([patient.true_events])
    >>> path = hfo.save_model(classifier, "model.skops")
    >>> hfo.load_model(path).selected_ == classifier.selected_
    True
    """
    path = Path(path)
    if not path.is_file():
        raise MissingFileError(f"{path} does not exist. Check the path.")
    with path.open("rb") as file:
        first_bytes = file.read(_SAFETENSORS_PREFIX_BYTES + 1)
    is_network = first_bytes[_SAFETENSORS_PREFIX_BYTES:] == b"{"
    if not (is_network or first_bytes.startswith(_ZIP_SIGNATURE)):
        raise ReadError(f"{path} is no model of save_model. A pickle is never opened.")
    try:
        record = _read_safetensors(path) if is_network else _read_skops(path, set(trusted))
        return _rebuild(path, record, is_network)
    except HFOError:  # it may be one of the types below, but it names its own cause
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise ReadError(f"{path} is damaged, or no model of save_model ({error!r}).") from error


def _rebuild(path: Path, record: Mapping[str, Any], is_network: bool) -> Any:
    """Make a fitted model from what its file holds."""
    version = record["FormatVersion"]
    if version != FORMAT_VERSION:
        raise ReadError(f"{path} has format version {version}. Upgrade mne-hfo-plugin.")
    model_class = DeepEventClassifier if is_network else _SKOPS_MODELS[record["Model"]]
    model = model_class(**record["Parameters"])
    definitions = PREPROCESSING if is_network else getattr(model, "definitions", {})
    _check_definitions(path, record["Definitions"], definitions)

    state = record["State"]
    for name, arrays in record.get("Tables", {}).items():
        state[name] = _table_from_arrays(arrays)
    for name, value in state.items():
        # A file may set only fitted attributes, and never a method or a private attribute.
        if name.endswith("_") and not name.startswith("_"):
            setattr(model, name, value)
    release = record["SoftwareVersions"]["mne-hfo-plugin"]
    if isinstance(model, SOZClassifier) and release.startswith("0.1."):
        model.whole_event_bounds_ = True
    return model


def _table_as_arrays(table: pd.DataFrame) -> dict[str, Any]:
    columns = {name: values.to_numpy() for name, values in table.items()}
    return {"columns": columns, "index": table.index.to_numpy(), "name": table.index.name}


def _table_from_arrays(arrays: Mapping[str, Any]) -> pd.DataFrame:
    index = pd.Index(arrays["index"], name=arrays["name"])
    return pd.DataFrame(arrays["columns"], index)


def _read_safetensors(path: Path) -> dict[str, Any]:
    require("deep", "torch", "skorch", "safetensors")
    weights, metadata = read_tensors(path)
    record = {key: parse_json(value) for key, value in metadata.items()}
    record["State"]["weights_"] = weights
    return record


def _read_skops(path: Path, trusted: set[str]) -> dict[str, Any]:
    """Read a skops file, unless it holds a type that is not ours, scikit-learn's or `trusted`."""
    import skops.io

    ours = {f"{cls.__module__}.{cls.__name__}" for cls in _TRUSTED_PARTS}
    allowed = trusted | ours | {"numpy.dtype"}
    types = skops.io.get_untrusted_types(file=path)
    untrusted = [name for name in types if name not in allowed and not _is_sklearn_class(name)]
    if untrusted:
        raise ReadError(
            f"{path} holds {listing(untrusted)}. If you trust those, name them in trusted=."
        )
    return skops.io.load(path, trusted=types)


def _is_sklearn_class(name: str) -> bool:
    """Say whether a full name is that of a class that scikit-learn itself defines."""
    module, _, attribute = name.rpartition(".")
    if not module.startswith("sklearn."):
        return False
    found = getattr(import_module(module), attribute, None)
    return isinstance(found, type) and found.__module__.startswith("sklearn.")


def _check_definitions(path: Path, saved: Mapping[str, Any], present: Mapping[str, Any]) -> None:
    """Refuse a model that learned from features or images that are now computed in another way."""
    changed = [name for name, value in saved.items() if present.get(name) != value]
    if changed:
        raise ReadError(f"{path} defines {listing(changed)} otherwise. Upgrade mne-hfo-plugin.")
