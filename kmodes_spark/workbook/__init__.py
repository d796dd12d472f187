"""report.xlsx: the tables that an analyst hands over, and a form that gives a new row its cluster."""
