"""Past claims restated as if they happened next year: inflation, IBNER, IBNR and exposure."""
