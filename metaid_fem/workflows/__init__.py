"""What the commands and the demos do, callable from Python."""
