"""Timing, and the description of the machine that goes with it."""

import os
import platform
import time
from contextlib import contextmanager
from pathlib import Path

from threadpoolctl import threadpool_limits


def best_time(function, repeats=5):
    """Return the shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


@contextmanager
def one_core():
    """Keep this thread, and any that it starts, on one core."""
    with threadpool_limits(1):
        if not hasattr(os, "sched_setaffinity"):  # macOS and Windows cannot pin a thread
            yield
            return
        this_thread = 0
        cores = os.sched_getaffinity(this_thread)
        os.sched_setaffinity(this_thread, {max(cores)})
        try:
            yield
        finally:
            os.sched_setaffinity(this_thread, cores)


def machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    name = models[0] if models else platform.processor()
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}"


def peak_megabytes():
    """Return this process's peak memory. Unlike getrusage, this leaves out its parent's."""
    lines = Path("/proc/self/status").read_text().splitlines()
    peak_line = next(line for line in lines if line.startswith("VmHWM"))
    _, kilobytes, _ = peak_line.split()
    return int(kilobytes) / 1024
