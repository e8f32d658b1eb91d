"""Steps that several families of routers share."""
