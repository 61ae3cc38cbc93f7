"""What a result row can say about itself. A status code is a position in STATUSES."""

STATUSES = ("ok", "unconverged", "disconnected", "unknown_node", "no_candidates", "estimate")

OK, UNCONVERGED, DISCONNECTED, UNKNOWN_NODE = range(4)
