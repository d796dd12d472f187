"""The backend that needs no Java: pyarrow and threads on this machine."""
