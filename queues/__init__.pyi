from .distributions import Deterministic as Deterministic
from .distributions import Distribution as Distribution
from .distributions import Empirical as Empirical
from .distributions import Erlang as Erlang
from .distributions import Exponential as Exponential
from .distributions import Hyperexponential as Hyperexponential
from .distributions import Lognormal as Lognormal
from .distributions import Pareto as Pareto
