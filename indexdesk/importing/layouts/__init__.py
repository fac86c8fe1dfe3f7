"""From sheets to rows: which cells are data, and what each column means."""
