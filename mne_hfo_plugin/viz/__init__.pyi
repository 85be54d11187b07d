from .events import plot_event as plot_event
from .events import plot_gallery as plot_gallery
from .rates import plot_rates as plot_rates
from .report import write_report as write_report
from .sweep import plot_sweep as plot_sweep
