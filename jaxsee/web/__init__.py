"""The browser pages and the HTTP API. Like the command line, they decide nothing."""
