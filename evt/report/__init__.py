"""Figures, the PDF and the workbook, in English and Spanish."""

from evt.report import figures

__all__ = ["figures"]
