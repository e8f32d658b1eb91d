"""The search on days that are driven by visits, with a forecast of the queues for docks."""
