"""Several passes of one hole, brought to one depth scale and one log.

The methods are our own. Start at `merging`. `matching` finds one shift between two passes, and `stretch` lets it change
along the hole.
"""
