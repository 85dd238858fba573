"""The model put through programmes: on the lattice, or by simulation."""
