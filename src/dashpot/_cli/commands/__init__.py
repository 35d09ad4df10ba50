"""One module for each command, with a function `command` whose docstring is its help.

`dashpot --help` imports them all, so they import anything heavy inside that function.
"""
