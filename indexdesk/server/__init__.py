"""The HTTP API and the web console. Both call the same `Desk` methods as the command line."""
