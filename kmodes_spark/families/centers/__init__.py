"""Clusters around centres: k-modes, with medians or means for numbers, and a proof of how good they are."""
