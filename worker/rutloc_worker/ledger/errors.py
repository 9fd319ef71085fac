"""What can go wrong between a process and its cluster. No message holds a password."""


class ClusterError(RuntimeError):
    """The cluster cannot do what was asked. The message says why, and what to do."""


class UnreachableError(ClusterError):
    """The server does not answer, or is not ready. It may come back."""


class OutOfMemoryError(ClusterError):
    """The server refuses writes until memory is freed."""


class FormatError(ClusterError):
    """The ledger belongs to a release that stores jobs differently."""


class StoppedError(ClusterError):
    """A long step was told to stop, and has nothing to hand back."""


class RequestError(ClusterError):
    """The request itself is at fault: a malformed URL, an unknown job, a job that is too large."""
