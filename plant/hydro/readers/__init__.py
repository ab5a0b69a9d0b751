"""Other solvers' files. Each reader converts units and phase, once, to those of `Coefficients`."""
