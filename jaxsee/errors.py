"""The one exception that jaxsee raises."""


class JaxseeError(ValueError):
    """Bad input. The message names the cause and, where there is one, the mend."""
