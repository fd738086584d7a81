# Threads, memory, run time and GPUs are on the rules. Add your site's account and partition under default-resources.
# GPU jobs go to the `gpu_partition` of config/config.yaml, if that is set.
executor: slurm
jobs: 200
latency-wait: 60
rerun-incomplete: true
scheduler: greedy
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
# To use at most so many GPUs at once:
# resources:
#   gpu: 8
