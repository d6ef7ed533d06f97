"""Starting the server, and opening a session for each visitor."""
