"""The records and arrays that the engine works on."""
