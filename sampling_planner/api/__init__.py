"""The jobs behind the commands, a module each."""
