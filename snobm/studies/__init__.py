"""A study is a list of cases, which the workflow walks, solves and tabulates."""
