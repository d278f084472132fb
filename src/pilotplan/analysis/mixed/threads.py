"""One BLAS thread for small problems, where more only cost time and make results depend on the machine."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# In the units of `Layout.work`.
WORTH_THREADS = 3e10


@cache
def _controller() -> Any:
    # Finding the libraries takes as long as a small fit, so it is done once.
    return ThreadpoolController()


def threads_for(work: float) -> AbstractContextManager[object]:
    if work > WORTH_THREADS:
        return nullcontext()
    limit: AbstractContextManager[object] = _controller().limit(limits=1, user_api="blas")
    return limit
