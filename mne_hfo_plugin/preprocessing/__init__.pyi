from .average import AverageReference as AverageReference
from .bipolar import BipolarMontage as BipolarMontage
from .reopening import open_signal as open_signal
