"""Plots, and the report of an assessment as PDF, HTML, JSON and CSV."""
