from .api import check as check
from .api import compare as compare
from .api import curve as curve
from .api import forecast as forecast
from .api import replay as replay
from .api import simulate as simulate
from .api import size as size
from .api.busy_hour import MeasuredLoads as MeasuredLoads
from .api.busy_hour import busy_hour as busy_hour
from .api.busy_hour import measure_loads as measure_loads
from .diffs.difference import Difference as Difference
from .diffs.difference import diff as diff
from .errors import InputError as InputError
from .io.plans.reading import plan_from_frames as plan_from_frames
from .io.plans.reading import read_plan as read_plan
from .plan.fields import Demand as Demand
from .plan.fields import Elastic as Elastic
from .plan.fields import Link as Link
from .plan.fields import Stream as Stream
from .plan.plan import Plan as Plan
from .report.result import Result as Result

__version__: str
