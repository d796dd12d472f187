"""The files of spreadsheets and statistics packages. Each is read whole, and its columns keep their types."""
