from .errors import InputError as InputError
from .plan.fields import Demand as Demand
from .plan.fields import Elastic as Elastic
from .plan.fields import Link as Link
from .plan.fields import Stream as Stream
from .plan.plan import Plan as Plan

__version__: str
