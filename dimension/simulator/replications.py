# TEMPORARY ALIAS
from dimension.simulator.engine.replications import Replications

__all__ = ["Replications"]
