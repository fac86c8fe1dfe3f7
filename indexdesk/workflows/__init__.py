"""What people do with a ledger. The command line, the API and `Desk` all call these."""
