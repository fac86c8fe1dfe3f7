"""What leaves the desk: daily files, fact sheets, guidelines, evidence packs and reports."""
