# TEMPORARY ALIAS
from dimension.simulator.run import FEATURES

__all__ = ["FEATURES"]
