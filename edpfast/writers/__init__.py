"""Results as files, tables and text. Each format is imported when it is needed."""
