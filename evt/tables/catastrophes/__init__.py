"""Catastrophe models' event loss tables and year loss tables."""
