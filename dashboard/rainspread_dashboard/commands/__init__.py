"""One module a command. They turn words into calls of the Python API, and print what comes back."""
