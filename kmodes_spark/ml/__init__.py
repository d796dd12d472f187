"""The Spark ML stages. Import them from `kmodes_spark`."""
