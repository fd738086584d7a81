cores: all
# A job that was killed leaves a mark, and is simply run again.
rerun-incomplete: true
# The default scheduler starts a solver for each choice, which takes longer than a small job.
scheduler: greedy
