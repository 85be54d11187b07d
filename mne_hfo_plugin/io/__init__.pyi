from .recordings import read_raw as read_raw
