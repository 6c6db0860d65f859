"""The page for the control room: a beam test's requirement, its runs and its verdict."""
