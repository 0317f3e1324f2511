# TEMPORARY ALIAS
from dimension.simulator.estimation.summary import summarise_run as conclude

__all__ = ["conclude"]
