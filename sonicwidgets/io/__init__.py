"""Files in and out. Start at `formats`, the table of every format; each folder holds the readers of one kind of data."""
