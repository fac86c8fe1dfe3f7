"""Making, previewing and checking selections."""
