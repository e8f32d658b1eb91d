"""Choose each class's member among the fixed rules and the trained policies."""
