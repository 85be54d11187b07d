"""TEMPORARY: these are in `tags` now."""

from .tags import default_folder as default_folder
from .tags import find_tags as find_tags
from .tags import remember_tags as remember_tags
