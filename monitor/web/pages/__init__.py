"""The built-in pages. The server renders them whole; a script only fetches them again and watches for silence."""
