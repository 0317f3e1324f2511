"""Reading measured traffic from what monitoring systems export."""

from dimension.io.series.formats import Sources
from dimension.io.series.reading import read_traffic
from dimension.traffic import Measurements as Measurements  # TEMPORARY ALIAS
from dimension.traffic import Samples as Samples  # TEMPORARY ALIAS
from dimension.traffic import Traffic as Traffic  # TEMPORARY ALIAS
from dimension.traffic import window_means as window_means  # TEMPORARY ALIAS

__all__ = ["Sources", "read_traffic"]
