"""Complete tasks that go from files to results, one in each module.

Start at `open_anything`, which detects what a name or a path holds. `reduce_cruise` and `pick_archive` process
cruises and holes, and ``assignment/`` writes a class's homework.
"""
