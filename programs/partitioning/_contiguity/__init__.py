"""Parts that are each in one piece."""
