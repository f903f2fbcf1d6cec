"""The near-linear stage (Biswas et al., section 7): one machine holds the spanner, and the input streams past it."""
