"""The job, written once for both backends: open, choose columns, fit, label and publish."""
