"""The hopset algorithms, and shortest paths with their help."""
