from .base import BaseDetector as BaseDetector
from .multiband_rms import MultibandRMSDetector as MultibandRMSDetector
from .ste import STEDetector as STEDetector
