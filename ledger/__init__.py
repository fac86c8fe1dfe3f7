"""What happened: events, the rulebook schema, the hash chain and the store."""
