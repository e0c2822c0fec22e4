"""A solve in a process of its own. Nothing here imports Django.

    worker -> root fork server -> one fork server per kind -> one solver process per job

The root has done the imports that all kinds share, and a kind's server those of its kind. Neither
ever solves, since a process forked after HiGHS has run may hang. Each process ends when its socket
to the worker closes.
"""

__all__: list[str] = []
