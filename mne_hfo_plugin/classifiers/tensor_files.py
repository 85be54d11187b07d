"""Reading safetensors files, which hold numbers and text and cannot run code."""

import os
from pathlib import Path

import numpy as np

from ..core.errors import MissingFileError, ReadError, require


def read_tensors(path: str | os.PathLike[str]) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """Return a file's arrays and its metadata."""
    require("deep", "safetensors")
    from safetensors import SafetensorError, safe_open

    if not Path(path).is_file():
        raise MissingFileError(f"{path} does not exist. Check the path.")
    try:
        with safe_open(path, "np") as file:
            names = file.keys()
            return {name: file.get_tensor(name) for name in names}, file.metadata() or {}
    except (SafetensorError, TypeError) as error:
        raise ReadError(
            f"{path} is damaged, or no safetensors file ({error}). PyTorch's files are pickles, "
            "which are never opened: convert them with safetensors.torch.save_file."
        ) from error
