"""What leaves the desk: daily files, fact sheets, evidence packs and reconciliations."""
