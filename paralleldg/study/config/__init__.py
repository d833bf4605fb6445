"""Reading a config, and checking its keys with errors that name them."""
