"""The input rules: what a caller may pass, and the plain arrays and settings that it becomes.

May import `_native`.
"""
