# Zones of map.yaml, in its metres.
zones:
  - {name: stairs, keep_out: true, at: [0.15, 4.25], size: [1.45, 1.95]}
  - {name: corridor, corners: [[1.6, 4.25], [13.85, 4.25], [13.85, 6.2], [1.6, 6.2]]}
