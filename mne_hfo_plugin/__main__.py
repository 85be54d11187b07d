"""``python -m mne_hfo_plugin``, for when ``hfo`` is not on the path."""

import sys

from .cli import main

sys.exit(main())
