"""`sisr` for orders that are loaded at the depot: one stop each, with prices and release times."""
