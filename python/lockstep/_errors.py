"""What a run raises, and what it warns with."""


class Error(RuntimeError):
    """The run failed."""


class InputError(Error, ValueError):
    """The job cannot run as it was given. The message names the place and the cause."""


class ResultWarning(UserWarning):
    """A figure may be wrong or is missing. `Fit.warnings` has the codes."""
