"""Rulebooks of published guidelines, as TOML files."""
