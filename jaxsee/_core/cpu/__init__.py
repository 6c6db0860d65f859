"""The tricks that make a CPU quick. None changes a result by more than rounding.

Each says why it is there, and what it gained on two cores for a million rates at a fixed depth.
``platforms.py`` picks the plain code on other devices. Only ``series`` runs on those too, where a
curve's nodes are placed and a mission's curves are drawn.
"""
