"""From rows to events, checked against the record."""
