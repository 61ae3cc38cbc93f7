"""From rows of edges to a graph, by the graph rules."""
