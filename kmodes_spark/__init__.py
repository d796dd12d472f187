"""k-modes clustering for large categorical tables, with a proved bound on every result."""
