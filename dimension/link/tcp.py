# TEMPORARY ALIAS
from dimension.link.measures import add_round_trips as over_tcp

__all__ = ["over_tcp"]
