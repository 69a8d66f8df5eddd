"""The config, the input files and the result store."""
