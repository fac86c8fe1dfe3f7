"""From bytes to sheets, a module for each file format."""
