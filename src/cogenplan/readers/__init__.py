"""People's files in, clean series and tables out."""
