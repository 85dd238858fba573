"""Figures, the PDF and the workbook, in English and Spanish."""
