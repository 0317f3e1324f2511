# TEMPORARY ALIAS
from dimension.io.cells.sheet import frame_sheet as frame_sheet
