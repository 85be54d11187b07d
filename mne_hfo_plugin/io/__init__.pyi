from .cohorts import read_cohort as read_cohort
from .cohorts import read_labels as read_labels
from .exports import export_events as export_events
from .layout_tables import read_layout as read_layout
from .recordings import read_raw as read_raw
from .results import read_events as read_events
from .reviews import Review as Review
