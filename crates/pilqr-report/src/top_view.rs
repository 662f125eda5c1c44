//! The path of a robot's tip or centre among its obstacles, seen along one axis.

use ocp_core::{Obstacle, Problem, Trajectory};
use ocp_linalg::point::{Point, corners};
use pilqr_scenario::Scenario;

use crate::frames::frames;
use crate::{Chart, Colour, Style};

/// An obstacle's outline is found on a grid of this many cells across the view.
const CELLS: usize = 70;

pub(crate) struct View<'a> {
    scenario: &'a Scenario,
    /// The two in which the motions reach furthest.
    pub axes: [usize; 2],
    box_corners: [Point; 2],
}

impl<'a> View<'a> {
    pub fn of(scenario: &'a Scenario, paths: &[&Trajectory]) -> Self {
        let [low, high] = corners(paths.iter().flat_map(|path| path.states()).map(|state| scenario.point_at(state)));
        let flattest = (0..3).rev().min_by(|a, b| (high[*a] - low[*a]).total_cmp(&(high[*b] - low[*b]))).unwrap_or(2);
        Self { scenario, axes: [[1, 2], [0, 2], [0, 1]][flattest], box_corners: [low, high] }
    }

    pub fn flat(&self, point: Point) -> (f64, f64) {
        (point[self.axes[0]], point[self.axes[1]])
    }

    pub fn line(&self, path: &Trajectory) -> Vec<(f64, f64)> {
        frames(path.horizon(), 120)
            .into_iter()
            .map(|knot| self.flat(self.scenario.point_at(path.state(knot))))
            .collect()
    }

    /// A chart with the obstacles. Each is cut at the depth and the time at which the plan's point passes it.
    pub fn chart(&self, title: &str, problem: &Problem, plan: &Trajectory) -> Chart {
        let [x, y] = self.axes.map(|axis| ["x (m)", "y (m)", "z (m)"][axis]);
        let (mut chart, mut name) = (Chart::new(title, x, y), "obstacles");
        chart.same_scale = true;
        for (_, obstacle) in self.scenario.world().obstacles().iter() {
            let time = |knot: usize| (problem.start_tick() + knot) as f64 * problem.time_step();
            let passes = (0..=plan.horizon()).map(|knot| (self.scenario.point_at(plan.state(knot)), time(knot)));
            let nearest = passes.min_by(|a, b| obstacle.distance(a.0, a.1).0.total_cmp(&obstacle.distance(b.0, b.1).0));
            for stroke in nearest.iter().flat_map(|(point, time)| self.outline(obstacle, *point, *time)) {
                chart.add(std::mem::take(&mut name), Colour::GREY, Style::Line, stroke);
            }
        }
        chart
    }

    /// A short stroke along the surface, for each cell that it crosses in the plane through a point.
    fn outline(&self, obstacle: &Obstacle, mut point: Point, time: f64) -> Vec<[(f64, f64); 2]> {
        let [low, high] = self.box_corners.map(|corner| self.flat(corner));
        let longer = (high.0 - low.0).max(high.1 - low.1).max(0.1);
        let (border, cell) = (0.15 * longer, 1.3 * longer / CELLS as f64);
        let count = |span: f64| ((span + 2.0 * border) / cell) as usize + 1;
        let mut strokes = Vec::new();
        for (column, row) in (0..count(high.0 - low.0)).flat_map(|i| (0..count(high.1 - low.1)).map(move |j| (i, j))) {
            let (x, y) = (low.0 - border + column as f64 * cell, low.1 - border + row as f64 * cell);
            (point[self.axes[0]], point[self.axes[1]]) = (x, y);
            let (distance, normal) = obstacle.distance(point, time);
            let (nx, ny) = self.flat(normal);
            let slope = nx.hypot(ny);
            if (0.0..cell * slope).contains(&distance) {
                let (back, half) = (distance / (slope * slope), 0.6 * cell / slope);
                strokes.push([-half, half].map(|along| (x - back * nx - along * ny, y - back * ny + along * nx)));
            }
        }
        strokes
    }
}
