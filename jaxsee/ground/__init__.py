"""Soft errors from atmospheric neutrons, on the ground and in aircraft."""
