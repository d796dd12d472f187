"""Writing labelled rows to a table: one of Spark's catalog, or one of a database."""
