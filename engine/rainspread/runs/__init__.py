"""Settings, the stage graph and its cache: the only place where stages meet."""
