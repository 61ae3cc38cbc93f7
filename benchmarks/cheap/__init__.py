"""--epsilon and --max-length beside the libraries that people use for those scores."""
