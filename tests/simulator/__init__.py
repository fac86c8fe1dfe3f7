"""A seeded simulator of a desk, which docs/simulator.md describes.

Nothing is imported here, so that the command line can choose the release that `indexdesk` comes from.
"""
