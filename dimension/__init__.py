"""The least capacity at which network links meet their targets for calls and transfers.

The public names are listed in ``__init__.pyi`` and load on first use.
"""

import lazy_loader

from dimension.installation import hidden_package

__version__ = "0.2.0"

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name in __all__ and (fault := hidden_package()):
        raise ImportError(fault)
    globals()[name] = found = _load(name)
    return found
