"""Shortest paths inside one machine, compiled: for queries, certificates and repair."""
