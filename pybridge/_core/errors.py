"""The two errors that pybridge raises on purpose."""


class DataError(ValueError):
    """The data or an option cannot be used. The message names the cause."""


class BridgeError(RuntimeError):
    """R is missing, or a call to it failed. The message names the remedy."""
