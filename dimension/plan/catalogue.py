# TEMPORARY ALIAS
from dimension.plan.plan import catalogue as catalogue
