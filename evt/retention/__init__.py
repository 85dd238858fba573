"""The choice of a retention: candidates, their risk under uncertain parameters, objectives and rules."""
