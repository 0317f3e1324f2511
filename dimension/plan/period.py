# TEMPORARY ALIAS
from dimension.plan.values import PERIOD as PERIOD
from dimension.plan.values import date_of_loads, format_period

period = format_period

holds_at = date_of_loads
