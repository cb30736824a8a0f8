"""Special functions and root finding. Arrays in, arrays out."""
