"""The header of a table in a text file or a sheet: where it is, how many rows it takes, what it names."""
