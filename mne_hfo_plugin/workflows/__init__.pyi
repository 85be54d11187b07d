from .analysis import Analysis as Analysis
from .bids.run import run_bids as run_bids
from .demo import run_demo as run_demo
from .exports import export_events as export_events
from .overview import describe_recording as describe_recording
from .results import write_results as write_results
