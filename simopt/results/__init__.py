"""Everything that is read from a journal: the front, its measures and the result files."""
