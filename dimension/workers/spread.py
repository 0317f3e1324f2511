# TEMPORARY ALIAS
import sys

from dimension.workers import parallel_map
from dimension.workers.parallel_map import Progress, Workers

__all__ = ["Progress", "Workers"]
sys.modules[__name__] = parallel_map
