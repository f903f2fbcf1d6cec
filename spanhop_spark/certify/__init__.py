"""The near-linear stage (Biswas et al., section 7): the input streams past a spanner that is held whole."""
