"""Moved to `bids_electrodes`."""  # TEMPORARY

from .bids_electrodes import UNMOVED_CT_CONTACTS as UNMOVED_CT_CONTACTS
from .bids_electrodes import has_record as has_record
from .bids_electrodes import image_to_use as image_to_use
from .bids_electrodes import recorded_image as recorded_image
from .bids_electrodes import settled_sidecar as settled_sidecar
