"""Fits the model of next year to claims and policies. Start at `fit.fit_model`; parameter risk is in `draws`."""
