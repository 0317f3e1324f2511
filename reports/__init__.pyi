from .delimited import write_csv as write_csv
from .destination import OutputError as OutputError
from .tables import Column as Column
from .tables import Table as Table
from .tables import Unit as Unit
from .terminal import print_table as print_table
from .workbook import write_workbook as write_workbook
