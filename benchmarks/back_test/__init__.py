"""Two presets on real US data. docs/back-tests.md describes the folder that it reads."""
