"""A model in another language. Each export gives a row the cluster that `assign` gives it."""
