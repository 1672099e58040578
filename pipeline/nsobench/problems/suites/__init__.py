"""Published test sets."""
