# Threads, memory, run time and GPUs are on the rules. Add your site's account and partition under default-resources.
executor: slurm
jobs: 200
# The most GPUs in use at once.
resources:
  gpu: 200
latency-wait: 60
rerun-incomplete: true
scheduler: greedy
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
