"""The errors that reach a user as a message rather than a traceback."""


class SpecError(ValueError):
    """The spec, an argument or an input file is wrong. The command line exits with 2."""


class RunError(RuntimeError):
    """The run cannot go on; what has finished is in the journal. The command line exits with 1."""
