"""Results as people read them: files, tables and words."""
