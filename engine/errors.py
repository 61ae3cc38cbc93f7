"""The two ways a job fails, and its warning. Each gives the place, the cause and the way out."""


class InputError(ValueError):
    """Bad input or usage. Nothing was changed."""


class JobError(RuntimeError):
    """The job failed while running. Finished partitions are kept, so it can be resumed."""


class AssumptionWarning(UserWarning):
    """An input could be read in more than one way. The message says which was taken."""
