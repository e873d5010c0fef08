"""Why a constant law does not fit: one diagnosis for all estimators.

A record is condensed into a `sketch` of bounded size, on which the law is evaluated point by point
after `smoothing`. Each possible cause then tries to explain the residual (`sources`, `changes`,
`waves`), and the `verdict` names the one that does.
"""
