"""Figures about a result of any family: totals, the silhouette, the checks and the map."""
