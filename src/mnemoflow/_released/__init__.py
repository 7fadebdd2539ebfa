"""Released functions that the workflow does not call, made from the readers and stages it does.

`mnemoflow._moved` gives them their released paths.
"""
