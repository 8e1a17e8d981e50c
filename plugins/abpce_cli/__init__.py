"""The `abpce` command, study files, plots and the report."""
