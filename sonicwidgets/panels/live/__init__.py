"""What every panel is made of.

Start at `base`, which holds the state and redraws. `widgets` and `scrubber` are the controls, `jobs` does slow work in
threads, and `frames` lets the browser step without waiting.
"""
