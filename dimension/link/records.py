# TEMPORARY ALIAS
from dimension.link.model import replace

__all__ = ["replace"]
