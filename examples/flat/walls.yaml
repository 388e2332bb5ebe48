# The flat of plan.png, as measured with a tape. Lengths are in metres; x runs right and y up.
wall_thickness: 0.15
rooms:  # Each is measured inside: its bottom-left corner and its size, or all its corners.
  - {name: living room, at: [0, 0], size: [5.2, 4.1]}
  - {name: bedroom, at: [5.35, 0], size: [3.4, 2.8]}
  - {name: kitchen, at: [0, 4.25], size: [3.1, 2.4]}
  - name: hall
    corners: [[3.25, 4.25], [5.35, 4.25], [5.35, 2.95], [8.75, 2.95], [8.75, 5.5], [3.25, 5.5]]
walls:  # Any that bound no room.
  - {from: [2.0, 0], to: [2.0, 0.9], thickness: 0.1}
doorways:  # From jamb to jamb.
  - {from: [3.9, 4.2], to: [4.8, 4.2]}
  - {from: [0.9, 4.2], to: [1.8, 4.2]}
  - {from: [3.2, 4.45], to: [3.2, 5.35]}
  - {from: [6.0, 2.9], to: [6.9, 2.9]}
furniture:  # What stays put and stands at the height of the sonars.
  - {name: units, at: [0, 6.05], size: [3.1, 0.6]}
  - {name: wardrobe, at: [8.15, 0], size: [0.6, 1.8]}
