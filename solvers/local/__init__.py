"""PPR by local push, at a cost that depends on the accuracy asked and not on the graph."""
