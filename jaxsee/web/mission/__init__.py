"""The page of a mission: its form, its grid of parts, and the files that it opens and saves."""
