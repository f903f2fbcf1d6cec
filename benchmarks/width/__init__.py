"""Every feature by every interface, on every kind of graph, at a size and at ten times that size."""
