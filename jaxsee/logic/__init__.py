"""Soft errors in gate-level logic."""
