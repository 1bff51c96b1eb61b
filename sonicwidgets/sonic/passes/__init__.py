"""Several passes of one hole, brought to one depth scale and one log.

Start at `merging`. `matching` finds one shift between two passes, and `stretch` lets it change along the hole.
"""
