from .recordings import read_raw as read_raw
from .results import read_events as read_events
