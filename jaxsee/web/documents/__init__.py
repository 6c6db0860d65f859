"""The work on each page as a named document, which is stored at every change."""
