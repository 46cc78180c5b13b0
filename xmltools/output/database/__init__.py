"""Tables in a SQL database, through SQLAlchemy Core, which is slow to import.

`connecting` opens the one transaction of a run. In it, `layout` creates or extends each table, and
`writing` replaces the portions that differ from what is stored. `cells` has the types.
"""
