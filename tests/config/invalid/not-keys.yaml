# expected keys and values
- timezone
