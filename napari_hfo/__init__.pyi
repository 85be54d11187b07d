from .scripting import dock_of as dock_of
from .scripting import view as view
