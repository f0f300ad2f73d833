"""The road network: from lines to a directed graph, and from a point to a spot on a road."""
