//! A guess that follows a path of poses through changes of posture.
//!
//! Following each pose from the last leads a redundant arm into its joints' limits, since it cannot see them coming. This is a
//! beam search through the postures at each knot, after Rakita and others, "STAMPEDE", 2019.

use ilqr::Ilqr;
use ocp_core::{Axis, Error, Plan};
use ocp_search::follow;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::search::PATH_WEIGHT;
use crate::descent::{Descent, REACHED, Wish};
use crate::failure::Result;
use crate::task::{LinkError, Target, Task};

/// The postures that are kept at each knot.
const WIDTH: usize = 16;
/// The share of a joint's speed with which a posture may wander. The rest is for the path.
const WANDERING: f64 = 0.3;

struct Node {
    positions: Vec<f64>,
    /// Among those of the knot before.
    parent: usize,
    /// The sum of how far its ancestors were off the path, or too fast.
    miss: f64,
    travel: f64,
}

/// Whether the task has a path for some links, and the state begins with the joints that move them.
pub(super) fn applies(task: &Task<'_>) -> bool {
    let axes = task.kinematics.axes();
    let leads_links = task.options.path.iter().any(|goal| !goal.link_targets().is_empty());
    leads_links && !axes.is_empty() && axes.iter().map(|axis| axis.index).eq(0..axes.len())
}

pub(super) fn along(task: &Task<'_>, solver: &mut Ilqr) -> Result<Option<Plan>> {
    let problem = task.problem;
    let errors_of = |goal| Ok(Target::new(0, goal, problem.space(), task.kinematics)?.links);
    let poses = task.options.path.iter().map(errors_of).collect::<Result<Vec<_>>>()?;
    let mut beam = Beam::new(task);
    let (mut postures, miss) = beam.search(&poses, 1)?;
    if miss > 0.0 {
        (postures, _) = beam.search(&poses, WIDTH)?;
    }
    if postures.len() <= problem.horizon() {
        return Ok(None);
    }
    let start = problem.initial_state();
    let states = Vec::from_iter(postures.iter().map(|positions| [positions, &start[positions.len()..]].concat()));
    // `follow` wants finite ranges, though it reads none.
    let axes = Vec::from_iter(beam.axes.iter().map(|axis| Axis::new(axis.index, 0.0, 0.0)));
    match follow(problem, &states, &axes, PATH_WEIGHT, solver) {
        Err(Error::Diverged { .. }) => Ok(None),
        followed => Ok(Some(followed?)),
    }
}

struct Beam<'a> {
    task: &'a Task<'a>,
    axes: Vec<Axis>,
    descent: Descent,
    random: ChaCha8Rng,
}

impl<'a> Beam<'a> {
    fn new(task: &'a Task<'a>) -> Self {
        let mut axes = task.kinematics.axes();
        for (axis, bounds) in axes.iter_mut().zip(task.options.search_bounds.iter().cycle()) {
            axis.lower = axis.lower.max(bounds.lower()[axis.index]);
            axis.upper = axis.upper.min(bounds.upper()[axis.index]).max(axis.lower);
            let fastest = axis.rate.map(|rate| bounds.upper()[rate]).filter(|fastest| *fastest > 0.0);
            axis.speed = fastest.map_or(axis.speed, |fastest| axis.speed.min(fastest));
        }
        let ranges = axes.iter().map(|axis| [axis.lower, axis.upper]).collect();
        let descent = Descent::new(task.problem.shared_space(), task.problem.initial_state().to_vec(), ranges);
        Self { task, axes, descent, random: ChaCha8Rng::seed_from_u64(0) }
    }

    /// The positions at each knot, or at fewer if it is cancelled, and their miss. `poses` starts at the second knot.
    fn search(&mut self, poses: &[Vec<LinkError>], width: usize) -> Result<(Vec<Vec<f64>>, f64)> {
        let positions = self.task.problem.initial_state()[..self.axes.len()].to_vec();
        let mut layers = vec![vec![Node { positions, parent: 0, miss: 0.0, travel: 0.0 }]];
        for errors in poses.iter().take_while(|_| self.task.cancel.verdict().is_none()) {
            let mut children = Vec::new();
            for (parent, node) in layers[layers.len() - 1].iter().enumerate() {
                let push = self.random_push();
                for share in [0.0, 1.0, -1.0].into_iter().take(width) {
                    let from = Vec::from_iter(node.positions.iter().zip(&push).map(|(at, push)| at + share * push));
                    children.push(Node { parent, ..self.child(node, from, errors)? });
                }
            }
            layers.push(self.most_unlike(children, width));
        }
        let (miss, mut number, mut postures) = (layers[layers.len() - 1][0].miss, 0, Vec::new());
        for mut layer in layers.into_iter().rev() {
            let node = layer.swap_remove(number);
            number = node.parent;
            postures.push(node.positions);
        }
        postures.reverse();
        Ok((postures, miss))
    }

    fn reach(&self, axis: &Axis) -> f64 {
        axis.speed * self.task.problem.time_step()
    }

    fn random_push(&mut self) -> Vec<f64> {
        let signs = Vec::from_iter(self.axes.iter().map(|_| if self.random.random() { 1.0 } else { -1.0 }));
        self.axes.iter().zip(signs).map(|(axis, sign)| sign * WANDERING * self.reach(axis)).collect()
    }

    fn child(&mut self, node: &Node, mut positions: Vec<f64>, errors: &[LinkError]) -> Result<Node> {
        let avoids = self.task.is_hard().then_some(self.task.problem);
        let off_path = self.descent.descend(&mut positions, Wish { errors, limits: &[], avoids })?.in_all;
        let moves = self.axes.iter().map(|axis| (positions[axis.index] - node.positions[axis.index], axis));
        let too_far = moves.map(|(step, axis)| step.abs() - self.reach(axis)).fold(0.0, f64::max);
        let miss = node.miss + (off_path - REACHED).max(0.0) + too_far;
        let travel = node.travel + self.distance(&node.positions, &positions);
        Ok(Node { positions, parent: 0, miss, travel })
    }

    /// Squared, in steps at full speed.
    fn distance(&self, from: &[f64], to: &[f64]) -> f64 {
        self.axes.iter().map(|axis| ((to[axis.index] - from[axis.index]) / self.reach(axis)).powi(2)).sum()
    }

    /// The best comes first. Each next one is the furthest from those chosen, among the half that has missed least.
    fn most_unlike(&self, mut nodes: Vec<Node>, width: usize) -> Vec<Node> {
        nodes.sort_by(|a, b| a.miss.total_cmp(&b.miss).then(a.travel.total_cmp(&b.travel)));
        let median_miss = nodes[nodes.len() / 2].miss;
        nodes.retain(|node| node.miss <= median_miss);
        let mut chosen = vec![nodes.remove(0)];
        let mut gaps = vec![f64::INFINITY; nodes.len()];
        while chosen.len() < width && !nodes.is_empty() {
            for (gap, node) in gaps.iter_mut().zip(&nodes) {
                *gap = gap.min(self.distance(&node.positions, &chosen[chosen.len() - 1].positions));
            }
            let furthest = (0..nodes.len()).max_by(|a, b| gaps[*a].total_cmp(&gaps[*b])).unwrap_or(0);
            gaps.swap_remove(furthest);
            chosen.push(nodes.swap_remove(furthest));
        }
        chosen
    }
}
