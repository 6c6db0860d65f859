"""The cheapest clean tests after which a mission meets its survival target."""
