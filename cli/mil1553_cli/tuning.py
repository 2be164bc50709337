"""Settings that suit a process that does nothing but bulk work. They are not for a library to make."""

import gc
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h


def tune_process() -> None:
    # numpy's linear algebra is never used, and starting its threads takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)
    if sys.platform == "linux":
        import ctypes

        # glibc would hand each freed buffer back to the kernel, and fault the next one in page by page.
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_MMAP_THRESHOLD, 16 * 2**20)
            mallopt(_M_TRIM_THRESHOLD, 64 * 2**20)
