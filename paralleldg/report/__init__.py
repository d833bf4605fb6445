"""HTML pages, drawings and the style that they share.

Everything here takes plain data, such as arrays and labels, and never a posterior or a study.
"""
