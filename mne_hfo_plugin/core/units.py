"""The factors from volts and seconds to the units that rates, figures and reports have."""

MICROVOLTS_PER_VOLT = 1e6
MILLISECONDS_PER_SECOND = 1000
SECONDS_PER_MINUTE = 60
SECONDS_PER_HOUR = 3600
