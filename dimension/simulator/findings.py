# TEMPORARY ALIAS
from dimension.simulator.estimation.estimator import Estimator as Findings

__all__ = ["Findings"]
