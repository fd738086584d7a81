# Escape from a square room through a window a tenth as wide as its wall.
# Entry i of reactivity is for the side from vertex i to vertex i + 1.
domain:
  shape: polygon
  vertices: [[0, 0], [1, 0], [1, 0.45], [1, 0.55], [1, 1], [0, 1]]
  reactivity: [0, 0, .inf, 0, 0, 0]
start: {uniform: domain}
