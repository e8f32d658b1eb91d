"""Python drives the compiled core from here: `simulate`, `solve`, and the threads under them."""
