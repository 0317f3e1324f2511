# TEMPORARY ALIAS
from dimension.search.cached_solver import _solve

__all__ = ["_solve"]
