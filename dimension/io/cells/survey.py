# TEMPORARY ALIAS
from dimension.io.cells.workbook import iter_cells

placed_cells = iter_cells
