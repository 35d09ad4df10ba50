"""The program that runs a user's script, in a process of its own and perhaps in another Python.

It may use only the standard library and OpenSeesPy, and imports its own modules relatively. Values
are in the script's units.
"""
