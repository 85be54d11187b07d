"""The steps from a path to a `Raw` that are the same for every format.

`catalogue` finds the reader. `assembly` takes what the reader found, and decides the types, the
units, the rate and the time axis.
"""
