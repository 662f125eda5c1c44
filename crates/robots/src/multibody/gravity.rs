//! The torque that holds a tree's links still, as their description has them, and its derivative.

use super::spatial::{Spatial, Vec3};
use super::tree::{Frame, Tree};
use ocp_linalg::Real;

#[derive(Clone)]
pub(crate) struct Gravity<T> {
    zero: T,
    /// The mass and the first moment of each body with all that it carries.
    totals: Vec<(T, Vec3<T>)>,
    pub torque: Vec<T>,
    /// For the positions, as a list of rows.
    pub derivative: Vec<T>,
}

impl<T: Real> Gravity<T> {
    pub fn new(tree: &Tree, zero: T) -> Self {
        let (n, nothing) = (tree.dofs(), (zero, Vec3::constant(zero, [0.0; 3])));
        Self { zero, totals: vec![nothing; tree.bodies.len()], torque: vec![zero; n], derivative: vec![zero; n * n] }
    }

    #[inline(always)]
    fn upward(&self, tree: &Tree) -> Vec3<T> {
        let [x, y, z] = tree.gravity;
        Vec3::constant(self.zero, [-x, -y, -z])
    }

    #[inline(always)]
    pub fn set_torque(&mut self, tree: &Tree, frames: &[Frame<T>]) {
        for (i, body) in tree.bodies.iter().enumerate() {
            let mass = self.zero.constant(body.mass);
            self.totals[i] = (mass, frames[i].point(body.centre).scale(mass));
        }
        let up = self.upward(tree);
        self.torque.fill(self.zero);
        for (i, body) in tree.bodies.iter().enumerate().rev() {
            let (mass, moment) = self.totals[i];
            let support = Spatial(moment.cross(up), up.scale(mass));
            self.torque[body.dof] = self.torque[body.dof] + body.motion(&frames[i]).dot(support);
            if let Some(parent) = body.parent {
                self.totals[parent] = (self.totals[parent].0 + mass, self.totals[parent].1 + moment);
            }
        }
    }

    /// The Hessian of the potential energy. Call [`set_torque`](Self::set_torque) first.
    #[inline(always)]
    pub fn set_derivative(&mut self, tree: &Tree, frames: &[Frame<T>]) {
        let (n, up) = (tree.dofs(), self.upward(tree));
        self.derivative.fill(self.zero);
        for (i, body) in tree.bodies.iter().enumerate() {
            let ((mass, moment), Spatial(turn, slide)) = (self.totals[i], body.motion(&frames[i]));
            let moment_rate = turn.cross(moment).add_scaled(slide, mass);
            let mut above = Some(i);
            while let Some(j) = above {
                let other = &tree.bodies[j];
                let entry = moment_rate.dot(up.cross(other.motion(&frames[j]).0));
                self.derivative[body.dof * n + other.dof] = self.derivative[body.dof * n + other.dof] + entry;
                if j != i {
                    self.derivative[other.dof * n + body.dof] = self.derivative[other.dof * n + body.dof] + entry;
                }
                above = other.parent;
            }
        }
    }
}
