"""How well `recommend --tune` recommends, beside other recommenders."""
