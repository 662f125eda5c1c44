//! The data of an animated view.

use ocp_core::{Body, Obstacle, Scratch, Shape, Surface, Trajectory};
use ocp_linalg::point::minus;
use ocp_linalg::rotation::{conjugate, rotate};
use pilqr_scenario::{Case, Result, Scenario};
use serde_json::{Value, json};
use traj_gauss::TrajectoryGaussian;

use crate::frames::frames;
use crate::{Colour, Experiment, Row, outline};

/// The triangles and the points of all meshes and clouds together.
const MOST_PIECES: usize = 30_000;

fn rounded(points: impl IntoIterator<Item = [f64; 3]>) -> Vec<f64> {
    points.into_iter().flatten().map(|part| (part * 1e3).round() / 1e3 + 0.0).collect()
}

/// A robot's sketch as points and the edges between them, so that lines which share an end store it once. Point zero is
/// the robot's centre or tip.
struct Wireframe<'a> {
    scenario: &'a Scenario,
    /// Where each point is among [`all_points`].
    kept: Vec<usize>,
    edges: Vec<[usize; 2]>,
}

/// The robot's centre or tip, then both ends of each line.
fn all_points(scenario: &Scenario, state: &[f64]) -> Vec<[f64; 3]> {
    let ends = scenario.robot().sketch(state).lines.into_iter().flatten();
    [scenario.point_at(state)].into_iter().chain(ends).collect()
}

impl<'a> Wireframe<'a> {
    fn new(scenario: &'a Scenario, plan: &Trajectory) -> Self {
        // Two ends are one point if they coincide at the start and also once every number of the state has moved.
        let space = scenario.problem().space();
        let nudge: Vec<f64> = (0..space.tangent_dim()).map(|i| 0.3 + 0.1 * (i as f64).sin()).collect();
        let mut moved = plan.state(0).to_vec();
        space.integrate(plan.state(0), &nudge, &mut moved);
        let places: Vec<_> =
            all_points(scenario, plan.state(0)).into_iter().zip(all_points(scenario, &moved)).collect();

        let (mut kept, mut numbers) = (Vec::new(), Vec::new());
        for (index, place) in places.iter().enumerate() {
            let twin = kept.iter().position(|&other| places[other] == *place);
            numbers.push(twin.unwrap_or(kept.len()));
            if twin.is_none() {
                kept.push(index);
            }
        }
        Self { scenario, kept, edges: numbers[1..].as_chunks().0.to_vec() }
    }

    fn points(&self, state: &[f64]) -> Vec<[f64; 3]> {
        let all = all_points(self.scenario, state);
        self.kept.iter().map(|&index| all.get(index).copied().unwrap_or(all[0])).collect()
    }
}

/// The first trial of each of `rows`, which belong to `case`.
pub(crate) fn scene(
    experiment: &Experiment<'_>,
    gaussian: &TrajectoryGaussian,
    case: &Case,
    rows: &[&Row],
) -> Result<Value> {
    let (scenario, plan) = (experiment.scenario, &experiment.plan.trajectory);
    let (point, dt) = (scenario.robot().point(), scenario.problem().time_step());
    let sketch = Wireframe::new(scenario, plan);
    let obstacles: Vec<&Obstacle> = scenario.world().obstacles().iter().map(|(_, obstacle)| obstacle).collect();
    let (window, body) = (scenario.problem().window(), drawn_body(scenario));
    let spheres = |knot: usize| body.spheres(&window.knot(knot, plan.state(knot), &[]), &mut Scratch::new());
    let points = sketch.points(plan.state(0)).len() * (rows.len() + 1) + obstacles.len() + body.sphere_count();
    let knots = frames(plan.horizon(), points);
    let times: Vec<f64> = knots.iter().map(|knot| *knot as f64 * dt).collect();

    let path = |name: &str, colour: Colour, path: &Trajectory| {
        let frames: Vec<_> = knots.iter().map(|knot| rounded(sketch.points(path.state(*knot)))).collect();
        json!({ "name": name, "colour": colour.css(), "frames": frames })
    };
    let runs = rows.iter().map(|row| path(row.tracker, Colour::of_tracker(row.tracker), &row.first_run));
    let covariance = |knot: &usize| -> Result<Vec<f32>> {
        let marginal = gaussian.task_space(*knot, &*point)?;
        let entry =
            |(i, j)| if i < point.dim() && j < point.dim() { marginal.covariance()[(i, j)] as f32 } else { 0.0 };
        Ok((0..9).map(|index| entry((index / 3, index % 3))).collect())
    };
    let surfaces = obstacles.iter().filter(|obstacle| matches!(obstacle.shape(), Shape::Surface { .. })).count();
    let robot = scenario.point_at(plan.state(plan.horizon() / 2));
    let obstacle = |obstacle: &&Obstacle| {
        let mut positions: Vec<_> = times.iter().map(|time| rounded([obstacle.position(*time)])).collect();
        if positions.iter().all(|position| *position == positions[0]) {
            positions.truncate(1);
        }
        let shape = shape(obstacle.shape(), MOST_PIECES / surfaces.max(1), minus(robot, obstacle.position(0.0)));
        json!({ "shape": shape, "positions": positions })
    };
    let centres = |knot: &usize| rounded(spheres(*knot).into_iter().map(|(centre, _)| centre));
    let approaches = scenario.approaches(scenario.problem(), plan)?;
    let nearest = approaches.collision().or(approaches.obstacle.as_ref()).or(approaches.itself.as_ref());
    let nearest = nearest.map(|nearest| {
        json!({ "point": rounded([nearest.point]), "time": nearest.knot * dt, "clearance": nearest.clearance })
    });
    let pushed = case.push.knots();
    Ok(json!({
        "planar": point.dim() == 2,
        "times": times,
        "edges": sketch.edges,
        "radii": Vec::from_iter(spheres(0).into_iter().map(|(_, radius)| radius as f32)),
        "centres": Vec::from_iter(knots.iter().map(centres)),
        "nearest": nearest,
        "forces": knots.iter().map(|knot| force_arrows(scenario, plan, *knot)).collect::<Result<Vec<_>>>()?,
        "paths": Vec::from_iter([path("plan", Colour::PLAN, plan)].into_iter().chain(runs)),
        "covariances": knots.iter().map(covariance).collect::<Result<Vec<_>>>()?,
        "obstacles": Vec::from_iter(obstacles.iter().map(obstacle)),
        "targets": Vec::from_iter(scenario.target_points().into_iter().map(|target| rounded([target]))),
        "push": (!pushed.is_empty()).then(|| [pushed.start as f64 * dt, pushed.end.min(plan.horizon()) as f64 * dt]),
    }))
}

/// Both ends of an arrow for each foot in contact. A robot's whole weight is as long as its base is high.
fn force_arrows(scenario: &Scenario, plan: &Trajectory, knot: usize) -> Result<Vec<f64>> {
    const GRAVITY: f64 = 9.81;
    let Some(contacts) = scenario.contacts() else { return Ok(Vec::new()) };
    let (robot, step) = (contacts.robot(), knot.min(plan.horizon() - 1));
    let (_, forces) = contacts.forward_dynamics(step, plan.state(step), plan.control(step))?;
    let metres_per_newton = robot.height(plan.state(0))? / (GRAVITY * robot.mass());
    let (mut ends, mut first) = (Vec::new(), 0);
    for (index, foot) in robot.feet().iter().enumerate() {
        if contacts.touches(index, step) {
            let place = robot.pose(&foot.link, plan.state(knot))?.position;
            ends.extend([place, std::array::from_fn(|i| place[i] + metres_per_newton * forces[first + i])]);
        }
        first += if foot.sole.is_some() { 6 } else { 3 };
    }
    Ok(rounded(ends))
}

/// A robot that avoids nothing is drawn with its shape only if it has a true one.
fn drawn_body(scenario: &Scenario) -> Body {
    let avoids = !scenario.problem().avoidances().is_empty();
    scenario.body().ok().filter(|body| avoids || body.is_sparse()).unwrap_or_default()
}

/// A mesh or a cloud keeps `most` pieces, and more of those near the `robot`, which is given from the shape's position.
fn shape(shape: Shape, most: usize, robot: [f64; 3]) -> Value {
    if let (Shape::Surface { orientation, .. }, Some(surface)) = (shape, Surface::of(shape)) {
        let corners = outline::thinned(&surface, most, rotate(conjugate(orientation), robot));
        let corners = rounded(corners.into_iter().map(|corner| rotate(orientation, corner)));
        let kind = if surface.triangles().is_empty() { "points" } else { "mesh" };
        return json!({ "kind": kind, "corners": corners, "radius": surface.balls().1 });
    }
    match shape {
        Shape::Sphere { radius } => json!({ "kind": "capsule", "radius": radius, "halfAxis": [0, 0, 0] }),
        Shape::Capsule { half_axis, radius } => json!({ "kind": "capsule", "radius": radius, "halfAxis": half_axis }),
        Shape::Cylinder { half_axis, radius } => json!({ "kind": "cylinder", "radius": radius, "halfAxis": half_axis }),
        Shape::Box { half_size, orientation } => {
            json!({ "kind": "box", "halfSize": half_size, "orientation": orientation })
        }
        Shape::HalfSpace { normal } => json!({ "kind": "plane", "normal": normal }),
        _ => json!({ "kind": "unknown" }),
    }
}
