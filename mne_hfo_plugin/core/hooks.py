"""How a method in `core` calls a function of a package above it, which it may not import.

`HFOEvents.plot` and `HFOEvents.to_epochs` need that. The root of the package lies above all, so it
registers where each function is. The function's module is loaded only when it is asked for.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

_homes: dict[str, str] = {}


def register(**homes: str) -> None:
    """Say where the function of each hook is, as ``"package.module:function"``."""
    _homes.update(homes)


def function_of(hook: str) -> Callable[..., Any]:
    """Return the function that was registered for a hook."""
    return resolve_name(_homes[hook])
