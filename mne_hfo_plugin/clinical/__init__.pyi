from .area import HFOArea as HFOArea
from .rates import interval_rates as interval_rates
