"""One reader for each format.

A reader is a function ``read(path, allow_truncated) -> Header``, which reports what the file says.
One that needs more from the user, such as a password, takes a `Request` as its second argument.
"""
