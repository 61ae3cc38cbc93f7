"""The graph in memory: its matrix, the ids of its nodes, and its sides."""
