"""An evening that runs itself: it takes files from an inbox, closes, delivers and alerts."""
