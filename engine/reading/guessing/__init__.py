"""What a table holds when no name and no flag says so.

"The first two columns are the endpoints" is only a guess, and this folder tests it on the first
rows. Another reading is taken only where it is certain. Where two fit, the table is refused.
"""
