"""Work for a process of the server."""

import itertools
import os
import time


def process_id(_progress):
    return os.getpid()


def reporting(progress):
    while True:
        progress("Waiting", 1, 2)
        time.sleep(0.01)


def stuck(progress):
    """In C code that never lets go of the interpreter, so not even a signal's handler runs."""
    progress("Compiling", 1, 2)
    return sum(itertools.repeat(1))
