"""A ship's logs and finished cruises. Start at `opening`, which joins files into streams."""
