"""From the files that people bring to events: `formats`, then `layouts`, then `facts`."""
