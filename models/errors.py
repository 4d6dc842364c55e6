"""The ways of failing that a user can mend. Each message names the place and the cause."""


class FlexcastError(Exception):
    """A mistake or a lack that is reported as one message, never as a traceback."""


class InvalidInputError(FlexcastError):
    """A file, message, setting or argument cannot be used as it is."""


class NoRowsError(InvalidInputError):
    """A table has a header and nothing else."""


class MissingDataError(FlexcastError):
    """Something that the work needs has not been sent yet, or there is too little of it."""


class ImpossibleRequestError(FlexcastError):
    """The input is well formed, but no answer can meet it."""


class UnavailableError(FlexcastError):
    """A broker, database or web service cannot be reached now; trying again may help."""
