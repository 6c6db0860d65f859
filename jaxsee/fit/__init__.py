"""From beam-test counts to a Weibull curve and its posterior."""
