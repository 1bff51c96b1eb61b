"""Where the ship was, and how it moved.

Start at `positions`. It cleans the GPS fixes (`gps`), chooses among the `receivers`, and fills gaps by dead `reckoning`.
`motion` then gives the speed and the Eötvös correction, and `faults` checks them against the other instruments.
"""
