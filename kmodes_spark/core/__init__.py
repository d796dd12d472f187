"""What all else stands on: the space of features, blocks of rows, the engine, and the keys of a report."""
