# TEMPORARY ALIAS
from dimension.link.measures import ENDLESS_WAIT
from dimension.link.measures import describe_endless_redials as endless_redials

__all__ = ["ENDLESS_WAIT", "endless_redials"]
