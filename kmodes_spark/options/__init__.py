"""Each option, declared once. The flags, the config file and the estimators' parameters follow from it."""
