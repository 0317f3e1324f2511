# TEMPORARY ALIAS
from reports.pages import Edge as Edge
from reports.pages import Explorer as Explorer
from reports.pages import Level as Level
from reports.pages import Map as Map
from reports.pages import Scenario as Scenario
