"""The `abpce` command, study files and tables."""
