"""Paths, the layout of users' files, and safe publishing. Only the Hadoop adapter knows Spark."""
