"""The two engines that put a model through programmes: FFT, and Monte Carlo simulation."""
