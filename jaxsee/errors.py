"""The one exception and the one warning that jaxsee raises."""


class JaxseeError(ValueError):
    """Bad input. The message names the cause and, where there is one, the mend."""


class JaxseeWarning(UserWarning):
    """The result was computed, but the input may not carry it."""
