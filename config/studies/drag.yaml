title: The cylinder's drag by adaptive refinement
position: 97
text: The channel with a cylinder at Re = 20, for k = 3. The reference drag coefficient is 5.57953523384,
  as quoted in the test suites of DuMux and INS2D. Most of the error comes from the polygon that
  stands for the circle. To stay within 0.01 %, adaptive refinement needs {share} of the unknowns
  of the first uniform mesh that does.

experiments:
  drag_uniform: &cylinder
    problem: cylinder
    meshes: {family: cylinder, levels: [0, 1, 2, 3]}
    order: 3
    quantities:
      drag: {of: force_x, part: cylinder, scale: 2 / (0.2^2 * 0.1)}
  drag_adaptive:
    <<: *cylinder
    meshes: {adapt: cylinder0, rounds: 5}

claims:
  - claim: Adaptive refinement has the drag within 0.01 % with at most a third of the unknowns
    name: share
    where: {experiment: drag_adaptive}
    quantity: ndof
    once: abs(drag / 5.57953523384 - 1) < 1e-4
    relative_to: {experiment: drag_uniform}
    at_most: 1/3

figures:
  drag_error:
    y: {relative error of the drag: abs(drag / 5.57953523384 - 1)}
    slopes: []
    caption: The drag's error under uniform and adaptive refinement.

pictures:
  drag_mesh:
    of: mesh
    where: {experiment: drag_adaptive, mesh: cylinder0-round4}
    caption: The mesh after 4 rounds.

tables:
  drag:
    caption: The drag coefficient on each mesh.
    rows: mesh
    values: {ndof: ndof, drag: drag}
    digits: 7
