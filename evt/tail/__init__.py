"""Estimators, fits and diagnostics for the largest claims."""
