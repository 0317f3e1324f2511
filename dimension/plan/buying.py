# TEMPORARY ALIAS
from dimension.plan.prices import Prices as Prices
from dimension.plan.prices import same_currency as same_currency
from dimension.plan.values import MOST_MEMBERS as MOST_MEMBERS
from dimension.plan.values import Capacity as Capacity
