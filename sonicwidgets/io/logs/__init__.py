"""Well logs. Start at `opening`; each reader gives `curves`."""
