"""Errors as a page words them."""

import logging

from jaxsee.cli.jax_settings import is_out_of_memory
from jaxsee.errors import JaxseeError


def sentence(text: str) -> str:
    """Errors start in lower case, to follow a file's name."""
    first = text.partition(" ")[0]
    return text[0].upper() + text[1:] if first.isalpha() and first != "jaxsee" else text


def error_line(error: JaxseeError) -> str:
    """For an error that names no field of a form."""
    return f"Error: {sentence(str(error))}"


def for_the_user(error: Exception) -> JaxseeError:
    """Any other than jaxsee's own error goes to the terminal."""
    if isinstance(error, JaxseeError):
        return error
    logging.getLogger("jaxsee").error("A job failed.", exc_info=error)
    return own_fault(error)


def own_fault(error: Exception) -> JaxseeError:
    """What the user is told of an exception that no input should cause."""
    cause = "it ran out of memory" if is_out_of_memory(error) else "of a fault of its own"
    text = f"jaxsee stopped because {cause}. The server's terminal has the details."
    return JaxseeError(text, code="failed")
