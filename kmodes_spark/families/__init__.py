"""The families of model. Each has a folder, and `family.py` says what is in it."""
