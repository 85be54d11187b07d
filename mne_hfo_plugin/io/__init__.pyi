from .clinical_tables.cohorts import read_cohort as read_cohort
from .clinical_tables.cohorts import read_labels as read_labels
from .clinical_tables.layout_tables import read_layout as read_layout
from .outputs.exports import export_events as export_events
from .outputs.results import read_events as read_events
from .reviewing.review import Review as Review
from .signals.recordings import read_raw as read_raw
