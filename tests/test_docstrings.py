"""Every public name is documented as numpydoc asks, and every example in a docstring runs."""

import doctest
import importlib
import inspect
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from numpydoc.validate import validate

import mne_hfo_plugin as hfo
import napari_hfo
from tests.display import require_display

ROOT = Path(__file__).parents[1]
PACKAGES = ("mne_hfo_plugin", "napari_hfo")
NOT_CHECKED = {
    "ES01",  # A one-line summary may be all that there is to say.
    "GL01",  # Our summary starts on the line of the quotes, as in MNE and scikit-learn.
    "GL02",  # A docstring of one line ends on that line.
}
NOT_CHECKED_IN_METHODS = {"EX01", "SA01"}  # The class has the example and the See Also.


def public_objects():
    """Return each public function and class, by the path of its definition."""
    members = [getattr(hfo, name) for name in hfo.__all__]
    namespaces = [hfo, napari_hfo, *filter(inspect.ismodule, members)]
    found = {}
    for namespace in namespaces:
        for name in namespace.__all__:
            value = getattr(namespace, name)
            if inspect.isclass(value) or inspect.isfunction(value):
                found[f"{value.__module__}.{value.__qualname__}"] = value
    return found


def public_methods(classes):
    """Return the path of each public method that we wrote for these classes."""
    found = set()
    for cls in classes:
        for base in cls.__mro__:
            if base.__module__.startswith(PACKAGES):
                for name in vars(base):
                    if is_our_public_method(name, getattr(base, name, None)):
                        found.add(f"{base.__module__}.{base.__qualname__}.{name}")
    return sorted(found)


def is_our_public_method(name, member):
    is_method = inspect.isfunction(member) or inspect.ismethod(member)
    return is_method and not name.startswith("_") and member.__module__.startswith(PACKAGES)


def modules_with_examples():
    sources = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    with_examples = [path for path in sources if ">>> " in path.read_text("utf-8")]
    return sorted(".".join(path.relative_to(ROOT).with_suffix("").parts) for path in with_examples)


def faults(path, ignored):
    return [f"{code}: {text}" for code, text in validate(path)["errors"] if code not in ignored]


OBJECTS = public_objects()


@pytest.mark.parametrize("path", sorted(OBJECTS))
def test_a_public_name_has_a_whole_docstring(path):
    assert faults(path, NOT_CHECKED) == []


@pytest.mark.parametrize("path", public_methods(filter(inspect.isclass, OBJECTS.values())))
def test_a_public_method_has_a_whole_docstring(path):
    assert faults(path, NOT_CHECKED | NOT_CHECKED_IN_METHODS) == []


def test_every_key_of_shared_text_is_filled_in():
    classes = filter(inspect.isclass, OBJECTS.values())
    members = [member for cls in classes for _, member in inspect.getmembers(cls)]
    unfilled = [item for item in (*OBJECTS.values(), *members) if "%(" in (item.__doc__ or "")]
    assert unfilled == []
    assert "mne.set_log_level" in hfo.STEDetector.predict.__doc__


@pytest.mark.parametrize("module", modules_with_examples())
def test_the_examples_of_a_module_run(module, tmp_path, monkeypatch):
    if module.startswith("napari_hfo"):
        require_display()
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hfo.HFOWarning)  # examples use very short recordings
        outcome = doctest.testmod(
            importlib.import_module(module),
            optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
        )
    plt.close("all")
    assert outcome.attempted > 0
    assert outcome.failed == 0
