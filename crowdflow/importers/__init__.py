"""Other people's files to an answers table.

`files` turns bytes into rows, `platforms` knows each tool's layout, `shapes` gives each answer a row of its own, and
`values` reads labels, ids and times.
"""
