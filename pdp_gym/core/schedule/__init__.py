"""Routes: their legs, times and costs, and the cheapest place for a request."""
