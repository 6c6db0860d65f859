"""From a survival target to the largest cross section, the test fluence and the next run."""
