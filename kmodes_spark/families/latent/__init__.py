"""Latent classes: a mixture in which the columns are independent within each class."""
