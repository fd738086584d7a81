"""The one error that is the user's to mend."""


class InputError(ValueError):
    """A problem, option or file that snobm refuses. The message names the cause."""
