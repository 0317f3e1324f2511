from .api.busy_hour import MeasuredLoads as MeasuredLoads
from .api.busy_hour import busy_hour as busy_hour
from .api.busy_hour import measure_loads as measure_loads
from .api.diff import Difference as Difference
from .api.diff import diff as diff
from .api.over_time import forecast as forecast
from .api.over_time import replay as replay
from .api.questions import check as check
from .api.questions import compare as compare
from .api.questions import curve as curve
from .api.questions import simulate as simulate
from .api.questions import size as size
from .api.result import Result as Result
from .api.saved import read_result as read_result
from .api.tables import ResultTables as ResultTables
from .errors import InputError as InputError
from .io.plans.reading import plan_from_frames as plan_from_frames
from .io.plans.reading import read_plan as read_plan
from .notes import Note as Note
from .plan.fields import Change as Change
from .plan.fields import Demand as Demand
from .plan.fields import Elastic as Elastic
from .plan.fields import Link as Link
from .plan.fields import Stream as Stream
from .plan.plan import Plan as Plan

__version__: str
