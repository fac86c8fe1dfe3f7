"""Whether a day may be published: its prices have arrived, pass the checks, and nothing stops it."""
