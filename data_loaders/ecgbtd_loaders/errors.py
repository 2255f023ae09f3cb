"""The one error for faults of the input."""


class EcgError(ValueError):
    """The input cannot be read or analysed. The message names the cause and the remedy."""
