"""The independent check of a driven day. It shares no code with the core, on purpose."""
