"""What the engine does when something happens: the life of an order, and of a vehicle."""
