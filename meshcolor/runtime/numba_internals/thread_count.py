"""numba's thread count, read without side effects."""

from numba import config
from numba.np.ufunc import parallel


def numba_thread_count() -> int:
    """Return what `numba.get_num_threads()` would.

    That function starts numba's threading layer, after which GNU OpenMP kills any fork that uses
    it. It also takes a lock that all forks share, and that a terminated fork never gives back.
    """
    return parallel._get_num_threads() if parallel._is_initialized else config.NUMBA_NUM_THREADS
