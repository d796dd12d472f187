"""One fit on any engine, of any family: from raw blocks to a model and its report."""
