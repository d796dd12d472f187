"""Finding centres. `solver.py` picks the algorithm, and `medoids_to_modes.py` is the default one."""
