# TEMPORARY ALIAS
from dimension.plan.duplex import Duplex as Duplex
from dimension.plan.duplex import has_reverse as has_reverse
from dimension.plan.duplex import is_one_way as is_one_way
from dimension.plan.duplex import pair_directions

duplexes = pair_directions
