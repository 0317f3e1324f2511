# TEMPORARY ALIAS
from reports.html.figures import Figures as Figures
from reports.html.figures import figures as figures
