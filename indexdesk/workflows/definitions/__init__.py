"""Defining indices, their calendars, and the order in which they are built on one another."""
