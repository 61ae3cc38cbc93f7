"""The measures' names, by which a solver is told what to read out of its matrix."""

KATZ, PPR, RESISTANCE, COMMUTE, HITTING = "katz", "ppr", "resistance", "commute", "hitting"
