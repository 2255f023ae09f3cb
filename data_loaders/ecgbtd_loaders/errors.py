"""What reading and analysing can raise."""


class EcgError(ValueError):
    """The input cannot be read or analysed. The message names the cause and the remedy."""


class MissingSetting(EcgError):
    """The file leaves out what `needs` lists, "fs" or "units" or both, so the user must say."""

    def __init__(self, message: str, needs: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.needs = tuple(needs)


class Cancelled(Exception):
    """A `progress` callback returned True, and the work stopped."""
