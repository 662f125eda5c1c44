//! RRT-Connect (Kuffner and LaValle, 2000), with balanced trees and dynamic domains (Yershova and others, 2005).

use ocp_core::validate::{ensure_not_negative, ensure_state};
use ocp_core::{Axis, Body, Coordinates, Error, Problem, Residual, Result, Scratch};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::space::{Configuration, FreeSpace, between, squared_distance};
use crate::tree::Tree;
use crate::{Path, path};

/// The longest branch, as a share of the range's diagonal.
const BRANCH: f64 = 0.07;
/// A node from which a branch has failed draws only places within this many branches.
const DOMAIN: f64 = 4.0;
/// A look at whether to give up may read the clock.
const ROUNDS_BETWEEN_LOOKS: usize = 16;
/// Under a bounded effort.
const ROUNDS_PER_TEST: usize = 3;

/// A seeded search among the obstacles that stand still. Those that move are for the solver to avoid.
pub struct Search<'a> {
    free_space: FreeSpace<'a>,
    margin: f64,
    dilation: f64,
    most_tests: usize,
    random: ChaCha8Rng,
    rounds: usize,
    is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Search<'a> {
    /// A search over some axes, for paths that keep `margin` metres, or what their ends have if that is less.
    pub fn new(problem: &'a Problem, body: &'a Body, margin: f64, axes: Vec<Axis>) -> Result<Self> {
        ensure_not_negative("the margin", margin)?;
        if axes.is_empty() {
            return Err(Error::invalid("the search", "it has no axis; add one"));
        }
        axes.iter().try_for_each(|axis| axis.validate(problem.space().dim()))?;
        body.validate(problem.space(), problem.control_dim())?;
        let mut obstacles = problem.obstacles().clone();
        for (id, _) in problem.obstacles().iter().filter(|(_, obstacle)| !obstacle.is_still()) {
            obstacles.remove(id)?;
        }
        let states = [(); 2].map(|()| problem.initial_state().to_vec());
        let wraps = axes.iter().any(|axis| Coordinates::new([axis.index]).is_angle(0, problem.space()));
        let (scratch, projection) = (Scratch::new(), None);
        let free_space = FreeSpace { problem, body, axes, wraps, obstacles, states, scratch, tests: 0, projection };
        Ok(Self {
            free_space,
            margin,
            dilation: 0.0,
            most_tests: usize::MAX,
            random: ChaCha8Rng::seed_from_u64(0),
            rounds: 200_000,
            is_cancelled: &|| false,
        })
    }

    /// Sets the seed, which is 0 by default. Each path goes on from where the last left the random numbers.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { random: ChaCha8Rng::seed_from_u64(seed), ..self }
    }

    /// Sets how many places to draw before giving up. The default, 200 000, takes an arm a second or two.
    #[must_use]
    pub fn rounds(self, rounds: usize) -> Self {
        Self { rounds, ..self }
    }

    /// Gives up, with no path, once `is_cancelled` is true.
    #[doc(hidden)]
    #[must_use]
    pub fn until(self, is_cancelled: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { is_cancelled, ..self }
    }

    /// Lets paths cut into the margin and the obstacles by a share of a usual sphere's radius, which widens narrow passages (Hsu
    /// and others, 2006). A solver must then push them out.
    #[doc(hidden)]
    #[must_use]
    pub fn dilated(mut self, share: f64) -> Self {
        let FreeSpace { problem, body, scratch, .. } = &mut self.free_space;
        let spheres = body.spheres(&problem.window().knot(0, problem.initial_state(), &[]), scratch);
        let mut radii = Vec::from_iter(spheres.iter().map(|(_, radius)| *radius));
        radii.sort_by(f64::total_cmp);
        Self { dilation: share * radii.get(radii.len() / 2).unwrap_or(&0.0), ..self }
    }

    /// As [`rounds`](Self::rounds), with a bound on the ways that it tests too. A tree that is shut in tests few, and so gets
    /// all its rounds. One in the open would take twenty times as long over them.
    #[doc(hidden)]
    #[must_use]
    pub fn effort(self, rounds: usize) -> Self {
        Self { rounds, most_tests: rounds / ROUNDS_PER_TEST, ..self }
    }

    /// Keeps paths near some constraints (Berenson and others, 2009). `project` moves the axes' values onto those, and says
    /// whether it could.
    #[doc(hidden)]
    #[must_use]
    pub fn within(mut self, project: &'a (dyn Fn(&mut [f64]) -> bool + Sync)) -> Self {
        self.free_space.projection = Some(project);
        self
    }

    /// A short path from one state to any of some others. None if it finds none, or an end is in collision.
    pub fn path(&mut self, from: &[f64], goals: &[impl AsRef<[f64]>]) -> Result<Option<Path>> {
        let space = self.free_space.problem.space();
        ensure_state("the start of the search", from, space)?;
        goals.iter().try_for_each(|goal| ensure_state("a goal of the search", goal.as_ref(), space))?;
        self.free_space.states = [from.to_vec(), from.to_vec()];
        let start = self.free_space.place_of(from);
        let ends: Vec<Configuration> = goals.iter().map(|goal| self.free_space.place_of(goal.as_ref())).collect();
        let found = self.margin_at(&start, &ends).and_then(|margin| {
            let (mut places, goal) = self.connect(&start, &ends, margin)?;
            path::shorten(&mut places, &mut self.free_space, margin, &mut self.random);
            let ends = [from, goals[goal].as_ref()].map(<[f64]>::to_vec);
            Some(Path::new(self.free_space.problem, self.free_space.axes.clone(), ends, places))
        });
        self.free_space.scratch.take_failure().map(|()| found)
    }

    /// The widest of a few margins that the start and some goal have.
    fn margin_at(&mut self, start: &[f64], ends: &[Configuration]) -> Option<f64> {
        let margins = [0.99, 0.5, 0.2, 0.05, 0.0].map(|share| share * self.margin - self.dilation);
        margins.into_iter().find(|&margin| {
            self.free_space.is_clear(start, start, margin)
                && ends.iter().any(|end| self.free_space.is_clear(end, end, margin))
        })
    }

    /// The places of a path, and the number of its goal.
    fn connect(&mut self, start: &[f64], ends: &[Configuration], margin: f64) -> Option<(Vec<Configuration>, usize)> {
        let (mut trees, mut goals) = ([Tree::default(), Tree::default()], Vec::new());
        trees[0].add(start.to_vec(), None);
        for (goal, end) in ends.iter().enumerate() {
            if self.free_space.is_clear(start, end, margin) {
                return Some((vec![start.to_vec(), end.clone()], goal));
            }
            if self.free_space.is_clear(end, end, margin) {
                trees[1].add(end.clone(), None);
                goals.push(goal);
            }
        }
        self.free_space.tests = 0;
        for round in 0..self.rounds {
            if self.free_space.tests > self.most_tests || (round % ROUNDS_BETWEEN_LOOKS == 0 && (self.is_cancelled)()) {
                break;
            }
            // The smaller tree is the one in a tight place.
            let growing = usize::from(trees[1].len() <= trees[0].len());
            let Some(tip) = self.grow(&mut trees[growing], margin) else { continue };
            let target = trees[growing].place(tip).to_vec();
            let Some(met) = self.reach_for(&mut trees[1 - growing], &target, margin) else { continue };
            let (of_start, of_goal) = if growing == 0 { (tip, met) } else { (met, tip) };
            let ((mut places, _), (onward, root)) = (trees[0].way_back(of_start), trees[1].way_back(of_goal));
            places.reverse();
            places.extend(onward.into_iter().skip(1));
            return Some((places, goals[root]));
        }
        None
    }

    /// Tries one branch toward a random place.
    fn grow(&mut self, tree: &mut Tree, margin: f64) -> Option<usize> {
        let (drawn, branch) = (self.free_space.draw(&mut self.random), BRANCH * self.free_space.size());
        let (nearest, distance) = tree.nearest(&drawn);
        if distance > *tree.reach(nearest) {
            return None;
        }
        let tip = self.free_space.projected(between(tree.place(nearest), &drawn, (branch / distance).min(1.0)))?;
        if self.free_space.is_clear(&tip, tree.place(nearest), margin) {
            return Some(tree.add(tip, Some(nearest)));
        }
        *tree.reach(nearest) = DOMAIN * branch;
        None
    }

    /// Grows a tree straight at a place, for as long as the way is clear. Returns the node there, if it arrives.
    fn reach_for(&mut self, tree: &mut Tree, target: &[f64], margin: f64) -> Option<usize> {
        let (mut node, branch) = (tree.nearest(target).0, BRANCH * self.free_space.size());
        loop {
            let left = squared_distance(tree.place(node), target).sqrt();
            let mut next = target.to_vec();
            if left > branch {
                next = self.free_space.projected(between(tree.place(node), target, branch / left))?;
            }
            // A projection can undo the step.
            let has_gained = squared_distance(&next, target).sqrt() <= (left - 0.5 * branch).max(0.0);
            if !has_gained || !self.free_space.is_clear(&next, tree.place(node), margin) {
                return None;
            }
            node = tree.add(next, Some(node));
            if left <= branch {
                return Some(node);
            }
        }
    }
}
