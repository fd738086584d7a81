"""What the workflow runs: each study as a list of cases, their shards and tables, and the paper's claims."""
