"""The solver against its peers: `python -m benchmarks.suite --help`."""
