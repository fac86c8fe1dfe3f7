"""What follows from the record: pure functions from events to levels, selections, audits and impacts."""
