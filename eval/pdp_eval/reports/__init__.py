"""Results as people read them: tables, report pages and the replay."""
