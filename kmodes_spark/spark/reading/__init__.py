"""Files and catalog tables as a DataFrame. The rest of the package knows nothing about file formats."""
