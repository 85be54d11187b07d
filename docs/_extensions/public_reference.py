"""Writes the reference from the packages' public names, so that none can be forgotten."""

import importlib
import inspect
from pathlib import Path
from types import ModuleType
from typing import Any

from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode

import mne_hfo_plugin

OUR_PACKAGES = ("mne_hfo_plugin", "napari_hfo")


def namespaces() -> list[ModuleType]:
    """Return the modules that users import from, the main one first."""
    members = [getattr(mne_hfo_plugin, name) for name in mne_hfo_plugin.__all__]
    submodules = [member for member in members if inspect.ismodule(member)]
    return [mne_hfo_plugin, *submodules, importlib.import_module("napari_hfo")]


def write_pages(app: Sphinx, config: Any) -> None:
    """Write a page for each namespace. A name that two of them offer stands in the first."""
    folder = Path(app.srcdir) / "generated"
    folder.mkdir(exist_ok=True)
    listed: list[object] = []
    for module in namespaces():
        names = []
        for name in module.__all__:
            value = getattr(module, name)
            if callable(value) and value not in listed:
                listed.append(value)
                names.append(name)
        page = folder / f"{module.__name__}.rst"
        text = _page(module, names)
        if not page.exists() or page.read_text("utf-8") != text:  # or Sphinx reads it again
            page.write_text(text, "utf-8")


def _page(module: ModuleType, names: list[str]) -> str:
    title = module.__name__
    lines = [title, "=" * len(title), "", f".. automodule:: {title}", ""]
    lines += [".. autosummary::", "   :toctree: names", "   :nosignatures:", ""]
    lines += [f"   {name}" for name in names]
    return "\n".join(lines) + "\n"


def is_inherited_from_a_library(
    app: Sphinx, what: str, name: str, member: Any, skip: bool, options: Any
) -> bool | None:
    """Leave out the methods of scikit-learn and Python, which their own manuals describe."""
    function = getattr(member, "fget", member)  # a property has its module in its getter
    module = getattr(function, "__module__", None) or ""
    return None if module.startswith(OUR_PACKAGES) else True


def link_short_name(app: Sphinx, env: Any, node: Any, text: Any) -> Any:
    """Link a public name that a docstring gives without its module, or with another one."""
    if node.get("refdomain") != "py":
        return None
    parts = node["reftarget"].split(".")
    is_method = len(parts) > 1 and parts[-2][:1].isupper()
    short_name = ".".join(parts[-2:] if is_method else parts[-1:])
    is_ours = len(parts) == 1 or is_method or parts[0] in {*OUR_PACKAGES, *mne_hfo_plugin.__all__}
    if not is_ours:
        return None
    known = env.get_domain("py").objects
    for module in namespaces():
        entry = known.get(f"{module.__name__}.{short_name}")
        if entry is not None and entry.objtype != "module":
            return make_refnode(app.builder, node["refdoc"], entry.docname, entry.node_id, text)
    return None


def setup(app: Sphinx) -> dict[str, bool]:
    """Register this extension."""
    app.connect("config-inited", write_pages)  # before Sphinx looks for pages
    app.connect("autodoc-skip-member", is_inherited_from_a_library)
    app.connect("missing-reference", link_short_name)
    return {"parallel_read_safe": True}
