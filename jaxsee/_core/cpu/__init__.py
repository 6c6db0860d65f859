"""The tricks that make a CPU quick. None changes a result by more than rounding.

Each says why it is there, and what it gained on two cores with JAX 0.10. Unless it names other
work, that is a million rates at a fixed depth in float32. ``platforms.py`` picks the plain code on
other devices. Only ``series``, which has no branch, runs on those too.
"""
