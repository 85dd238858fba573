"""From a claims workbook to a reinsurance retention.

The names in `__init__.pyi` are the public interface. Each is imported on first use, which keeps `evt --help` quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
