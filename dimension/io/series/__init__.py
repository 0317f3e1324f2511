"""Reading measured traffic from what monitoring systems export."""

from dimension.io.series.formats import Sources
from dimension.io.series.reading import read_traffic

__all__ = ["Sources", "read_traffic"]
