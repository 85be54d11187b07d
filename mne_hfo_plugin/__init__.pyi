from .clinical import HFOArea as HFOArea
from .core.errors import HFOError as HFOError
from .core.errors import HFOWarning as HFOWarning
from .core.events import HFOEvents as HFOEvents
from .core.patient import Patient as Patient
from .detectors import FrameEnergyDetector as FrameEnergyDetector
from .detectors import HilbertDetector as HilbertDetector
from .detectors import LineLengthDetector as LineLengthDetector
from .detectors import MNIDetector as MNIDetector
from .detectors import MorphologyDetector as MorphologyDetector
from .detectors import MultibandRMSDetector as MultibandRMSDetector
from .detectors import STEDetector as STEDetector
from .detectors import TimeFrequencyDetector as TimeFrequencyDetector
from .detectors import UnionDetector as UnionDetector
from .detectors import threshold_sweep as threshold_sweep
from .io import export_events as export_events
from .io import read_cohort as read_cohort
from .io import read_events as read_events
from .io import read_labels as read_labels
from .io import read_raw as read_raw
from .preprocessing import AverageReference as AverageReference
from .preprocessing import BadChannelFinder as BadChannelFinder
from .preprocessing import BipolarMontage as BipolarMontage
from .preprocessing import LineNoiseFilter as LineNoiseFilter
from .preprocessing import open_signal as open_signal
from .simulation import simulate_patient as simulate_patient

__version__: str
