# Every parameter of the workflow. "chosen" marks those that the paper leaves open. See README.md in this folder.

scale: desktop   # smoke, desktop or paper
device: auto     # auto, cpu or cuda
seed: 2023       # chosen; each run's seed follows from this and from its parameters
shard_seconds: 60
# gpu_partition: gpu   # on a Slurm cluster, where GPU jobs go

scales:
  smoke:
    paths: 2e4
    points: 2
    steps:
      default: {layer: 3e7, skorokhod: 2e7, overshoot: 2e7, zhou: 2e7}
      robin: {skorokhod: 1e8, overshoot: 1e8, zhou: 1e8}
    evidence_steps: 2e8
  desktop:
    # A guided point stops once it is as precise as the paper's M, or at these limits. They hold two slow cores to
    # about 10 minutes, so raise them on a larger machine.
    steps:
      default: {skorokhod: 2e8, overshoot: 1e8, zhou: 2e8}
      robin: {skorokhod: 6e8, overshoot: 6e8, zhou: 4e8}
      single_trap: {layer: 3e8}
      three_traps: {layer: 1e9, skorokhod: 1e8}
      shapes: {layer: 2e8, skorokhod: 3e7, overshoot: 3e7}
      laws: {layer: 3e8}
      three_d: {layer: 4e8, skorokhod: 3e7, overshoot: 3e7}
    # The curves against M in Figure 4b are unguided. Algorithm 1's goes past the M of its claim.
    focus:
      - {study: single_trap, method: skorokhod, at: {panel: paths}, paths: 6e4}
      - {study: single_trap, method: overshoot, at: {panel: paths}, paths: 1e4}
    evidence_steps: 7e8
  paper: {}

robin:   # Figure 3
  reactivity: 0.1
  diffusivity: 1
  start: [0, 0]                       # chosen
  table_step: 0.01                    # δt
  paths: 1e7                          # chosen: the end of the axis in (a)
  claim_deltas: [0.005, 0.01, 0.02]   # chosen: δ in (a), with a verdict for each
  sweep_paths: 1e6                    # (b)
  deltas: [0.005, 0.01, 0.02, 0.05, 0.075, 0.1]   # chosen within the paper's range
  rounding_delta: 0.02                # chosen: δ at which the table of exit times is also read down and up

single_trap:   # Figure 4
  absorption_rate: 1
  diffusivity: 1
  bias: 0.25
  start: [0.75, 0]
  table_step: 0.01
  delta: 0.0025
  paths: 1e7                          # (a), and the end of the axis in (b)
  radii: [0.1, 0.25, 0.5]             # chosen
  permeabilities: [0.1, 0.25, 0.75]
  radius: 0.25                        # (b)
  permeability: 0.25
  sweep_paths: 1e6
  deltas: [0.001, 0.0025, 0.005, 0.01, 0.025]     # chosen above 0.005

three_traps:   # Figure 5. Permeabilities are κ′ = εκ, and rates are γ′ = ε²γ.
  traps:
    - {center: [0.3535533905932738, 0.3535533905932738], bias: 0.75}
    - {center: [-0.3535533905932738, 0.3535533905932738], bias: 0.25}
    - {center: [0, -0.5], bias: 0.5}
  diffusivity: 1
  start: [0, 0]                       # chosen
  table_step: 0.01
  epsilon: 0.075
  delta: 0.0025
  paths: 1e7                          # (b) and (c)
  permeabilities: [0.05, 0.1]         # chosen: the points of (b)
  curve_permeabilities: [0.025, 0.5]  # chosen: more curves in (b)
  mfpt_rates: [0.005, 0.01, 0.1]
  permeability: 0.1                   # (c) and (d)
  splitting_rates: [0.005, 0.05, 0.1]
  sweep_paths: 1e6                    # (d)
  epsilons: [0.025, 0.05, 0.075, 0.1, 0.15, 0.2]  # chosen up to the paper's 0.2
  rate: 0.01

# The rest is not from the paper.

flat_wall:
  collisions: 2e7
  table_step: 0.01

validation:   # a target of its own, outside the default run
  problems: 40
  paths: 1e6
  steps: 3e8

regions:      # part of that target: random nested, touching and patched shapes, against finite elements
  problems: 32
  paths: 1e6
  steps: 1e8

straight_sides:   # part of that target: the bias on the shapes whose speed the benchmarks time
  error: 1e-4
  tolerances: [1e-2, 3e-3]

meshes:       # part of that target: meshes and traced images against the shapes that they stand for
  error: 1e-4
  tolerances: [1e-2, 3e-3]
  bodies_error: 2e-4        # for bodies of revolution, against finite elements in (r, z)
  bodies_tolerance: 5e-3

census:       # part of that target: the gallery, and the other kinds of step
  error: 1e-4

fields:       # part of that target: `snobm field` against known solutions
  paths: 1e6
  tolerances: [1e-2, 3e-3]

checks:
  shapes:
    title: Polygons and ellipses
    problems:
      absorbing ellipse:
        reference: exact
        paths: 4e6
        problem:
          domain: {shape: ellipse, semi_axes: [1.5, 0.6], angle: 20, diffusivity: 2, reactivity: .inf}
          start: [0.4, 0.2]
      Robin L from its wall:
        reference: identity
        paths: 2e6
        problem:
          domain: {shape: polygon, vertices: &L [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]], reactivity: 2}
          start: {uniform: wall}
      triangle in an ellipse:
        reference: identity
        paths: 1e6
        problem:
          domain: {shape: ellipse, semi_axes: [1.2, 0.8]}
          traps:
            - {shape: polygon, vertices: [[-0.5, -0.4], [0.7, -0.2], [0, 0.5]],
               permeability: 4, bias: 0.3, absorption_rate: 6, diffusivity: 0.2}
          start: {uniform: 0}
      narrow window:
        reference: fem
        paths: 1e6
        problem:
          domain:
            shape: polygon
            vertices: [[0, 0], [1, 0], [1, 0.45], [1, 0.55], [1, 1], [0, 1]]
            reactivity: [0, 0, .inf, 0, 0, 0]
          start: [0.3, 0.5]
      ellipse and disk:
        reference: fem
        paths: 1e6
        survival_at: [0.05, 0.2, 0.5, 2]
        problem:
          domain: {shape: disk, radius: 1, reactivity: 0.3}
          traps:
            - {shape: ellipse, center: [0.3, 0.2], semi_axes: [0.45, 0.2], angle: -30,
               permeability: 3, bias: 0.4, absorption_rate: 8, diffusivity: 0.25}
            - {shape: disk, center: [-0.45, -0.3], radius: 0.25, permeability: 1, absorption_rate: 5, diffusivity: 4}
          start: [-0.3, 0.5]
      L with two rectangles:
        reference: fem
        paths: 1e6
        survival_at: [0.1, 0.5, 1, 3]
        deltas: [0.0025, 0.005, 0.01, 0.02, 0.04]
        problem:
          domain: {shape: polygon, vertices: *L}
          traps:
            - {shape: polygon, vertices: [[1.3, 0.25], [1.8, 0.25], [1.8, 0.75], [1.3, 0.75]],
               permeability: 5, absorption_rate: 20, diffusivity: 0.3}
            - {shape: polygon, vertices: [[0.2, 1.3], [0.8, 1.3], [0.8, 1.7], [0.2, 1.7]],
               permeability: 2, bias: 0.3, absorption_rate: 10, diffusivity: 3}
          start: [0.5, 0.5]

  laws:
    title: Non-Markovian membranes and traps
    problems:
      gamma wall:
        reference: exact
        paths: 2e6
        survival_at: [0.1, 0.3, 0.6, 1, 2]
        problem:
          domain: {shape: disk, radius: 1, local_time_threshold: {distribution: gamma, a: 4, scale: 0.25}}
          start: [0.5, 0]
      lognormal membrane:
        reference: exact
        paths: 1e6
        survival_at: [0.1, 0.3, 1, 2, 4]
        problem:
          domain: {shape: disk, radius: 1}
          traps:
            - {shape: disk, radius: 0.5, local_time_threshold: {distribution: lognorm, s: 0.5, scale: 0.3},
               bias: 0.3, absorption_rate: 4, diffusivity: 0.5}
          start: [0.8, 0]
      Weibull wall of a ball:
        reference: exact
        paths: 1e6
        survival_at: [0.05, 0.1, 0.3, 1]
        problem:
          domain: {shape: ball, radius: 1, local_time_threshold: {distribution: weibull_min, c: 0.7, scale: 0.5}}
          start: [0, 0, 0]
      Erlang occupation:
        reference: exact
        paths: 2e6
        survival_at: [0.2, 0.5, 1, 2, 4]
        problem:
          domain: {shape: disk, radius: 1}
          traps:
            - {shape: disk, radius: 0.5, permeability: 2, bias: 0.3, diffusivity: 2,
               occupation_threshold: {distribution: gamma, a: 3, scale: 0.1}}
          start: [0.8, 0]

  three_d:
    title: Three dimensions
    problems:
      concentric balls:
        reference: exact
        paths: 1e7
        survival_at: [0.1, 0.5, 2, 6]
        deltas: [0.005, 0.01, 0.02, 0.04]
        problem:
          domain: {shape: ball, radius: 1}
          traps: [{shape: ball, radius: 0.5, permeability: 1, bias: 0.25, absorption_rate: 4, diffusivity: 0.3}]
          start: [0.75, 0, 0]
      Robin ball:
        reference: exact
        paths: 1e7
        survival_at: [0.05, 0.2, 0.5, 1]
        problem:
          domain: {shape: ball, radius: 1, diffusivity: 2, reactivity: 1}
          start: [0.3, 0, 0]
      absorbing box:
        reference: exact
        paths: 4e6
        survival_at: [0.02, 0.05, 0.1, 0.3]
        problem:
          domain: {shape: box, lower: [0, 0, 0], upper: [1, 2, 3], reactivity: .inf}
          start: [0.4, 0.8, 1]
      off-centre trap:
        reference: identity
        paths: 1e7
        problem:
          domain: {shape: ball, radius: 1}
          traps:
            - {shape: ball, center: [0.3, 0.2, -0.1], radius: 0.4,
               permeability: 2, bias: 0.3, absorption_rate: 10, diffusivity: 3}
          start: {uniform: 0}

# Your own studies. For example:
#
# studies:
#   leaky_nucleus:
#     problem: examples/cell.yaml
#     parameter: traps.0.permeability
#     values: [0.5, 1, 2]
#     methods: [layer]
