"""Figures, the PDF and the workbook, in English and Spanish."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["figures"])  # matplotlib waits until it is needed
