"""What the estimators in memory and on Spark share. They are in `local/` and `ml/`."""
