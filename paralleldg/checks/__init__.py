"""Checks for what may give a wrong answer, however well the chains sample.

A check yields warnings that name the columns concerned and a remedy. It never changes the data.
`before_run` lists the checks that need only the table, and `fit` has the one that follows a run.
"""
