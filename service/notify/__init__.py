"""Alerting. An alert passes these stages, the first two in its event's own transaction.

`routing` mutes it or chooses its targets, and it waits in the `outbox`. Then each target's
`dispatcher` takes it through `grouping` and `draft`, sends it, and tries again until it is settled.
"""
