"""Local files as Arrow batches, with the rows, names, types and notices that Spark's side gives."""
