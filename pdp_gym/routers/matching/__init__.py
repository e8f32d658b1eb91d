"""The dispatcher of meal delivery: bundle the open orders, and match them to vehicles."""
