"""From a target to the largest cross section, the test fluence, the verdict and the next run."""
