"""A committee's motions, and what they do to an index."""
