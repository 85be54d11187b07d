"""The viewer's threads, for jobs, pages and events.

napari's workers give no future to wait for, and replace the whole process's hook for warnings.
"""

from concurrent.futures import ThreadPoolExecutor

#: For a job, a page, the event on show and the next one, so that none waits for another.
POOL = ThreadPoolExecutor(max_workers=4, thread_name_prefix="hfo-viewer")
