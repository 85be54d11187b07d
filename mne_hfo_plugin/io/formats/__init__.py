"""One reader for each format, and the steps that turn what they find into a `Raw`.

A reader is a function ``read(path, allow_truncated) -> Header``. It reports what the file says;
`assembly` decides types, units, the rate and the time axis, in the same way for every format.
"""
