//! Kinematics and dynamics at one state. These check their input and allocate, so they are for use outside a loop.

use faer::Mat;
use ocp_core::Scratch;
use ocp_core::validate::ensure_finite;

use crate::multibody::{Frame, RigidBody, chain, factor, points};
use crate::{Arm, Error, Pose, Result};

impl Arm {
    /// The pose of a link.
    pub fn pose(&self, link: &str, q: &[f64]) -> Result<Pose> {
        Ok(self.link_poses(q)?[self.urdf().link_index(link)?])
    }

    /// The pose of every link, in the order of [`Urdf::links`](crate::Urdf::links).
    pub fn link_poses(&self, q: &[f64]) -> Result<Vec<Pose>> {
        self.check("the list of joint positions", q)?;
        let poses = chain::link_poses(self.urdf(), &self.0.drives, q);
        poses.iter().try_for_each(|pose| ensure_finite("a link's position", &pose.position))?;
        Ok(poses)
    }

    /// The velocity of a link's origin for each joint, in the root's axes: three linear rows, then three angular.
    pub fn jacobian(&self, link: &str, q: &[f64]) -> Result<Mat<f64>> {
        let (mount, frames) = (self.0.tree.mounts[self.urdf().link_index(link)?], self.frames(q)?);
        let mut jacobian = Mat::zeros(6, q.len());
        points::each_column(&self.0.tree, &mount, &frames, |dof, linear, angular| {
            linear.into_iter().chain(angular).enumerate().for_each(|(row, entry)| jacobian[(row, dof)] += entry);
        });
        Ok(jacobian)
    }

    /// The mass matrix, with any rotor inertia.
    pub fn mass_matrix(&self, q: &[f64]) -> Result<Mat<f64>> {
        let mut work = RigidBody::new(&self.0.tree, 0.0);
        work.set_state(&self.0.tree, &self.frames(q)?, &vec![0.0; q.len()]);
        work.mass_matrix(&self.0.tree);
        ensure_finite("the mass matrix", &work.mass)?;
        Ok(Mat::from_fn(q.len(), q.len(), |i, j| work.mass[i * q.len() + j]))
    }

    /// The torque that holds it still.
    pub fn gravity_torque(&self, q: &[f64]) -> Result<Vec<f64>> {
        let zeros = vec![0.0; q.len()];
        self.inverse_dynamics(q, &zeros, &zeros)
    }

    /// The torque that gives an acceleration.
    pub fn inverse_dynamics(&self, q: &[f64], v: &[f64], acceleration: &[f64]) -> Result<Vec<f64>> {
        let (frames, mut work) = (self.frames(q)?, RigidBody::new(&self.0.tree, 0.0));
        self.check("the list of joint velocities", v)?;
        self.check("the list of joint accelerations", acceleration)?;
        work.set_state(&self.0.tree, &frames, v);
        work.acceleration.copy_from_slice(acceleration);
        work.inverse(&self.0.tree, v);
        self.check("the torque", &work.torque).map(|()| work.torque)
    }

    /// The acceleration that a torque gives.
    pub fn forward_dynamics(&self, q: &[f64], v: &[f64], torque: &[f64]) -> Result<Vec<f64>> {
        Ok(self.linearized(q, v, torque)?.acceleration)
    }

    /// The derivatives of that acceleration for `q`, `v` and the torque, side by side.
    pub fn forward_dynamics_jacobian(&self, q: &[f64], v: &[f64], torque: &[f64]) -> Result<Mat<f64>> {
        let (n, work) = (q.len(), self.linearized(q, v, torque)?);
        Ok(Mat::from_fn(n, 3 * n, |i, j| work.derivatives[i * 3 * n + j]))
    }

    fn linearized(&self, q: &[f64], v: &[f64], torque: &[f64]) -> Result<RigidBody<f64>> {
        self.check("the list of joint velocities", v)?;
        self.check("the list of joint torques", torque)?;
        self.check_inertia(q)?;
        let mut work = RigidBody::new(&self.0.tree, 0.0);
        work.linearize(&self.0.tree, &self.frames(q)?, v, torque);
        ensure_finite("the acceleration's derivative", &work.derivatives)?;
        self.check("the acceleration", &work.acceleration).map(|()| work)
    }

    /// Refuses a mass matrix that is singular at `q`, naming the joint.
    #[doc(hidden)]
    pub fn check_inertia(&self, q: &[f64]) -> Result<()> {
        const LEAST_SHARE: f64 = 1e-13;
        let (n, mass) = (q.len(), self.mass_matrix(q)?);
        let mut factored: Vec<f64> = (0..n * n).map(|i| mass[(i / n, i % n)]).collect();
        factor(&mut factored, n);
        let (least, pivot) = (LEAST_SHARE * mass.norm_max(), |dof: usize| factored[dof * (n + 1)].recip());
        match (0..n).find(|&dof| pivot(dof) <= least || pivot(dof).is_nan()) {
            Some(dof) => Err(Error::NoInertia { joint: self.joints()[dof].name.clone() }),
            None => Ok(()),
        }
    }

    fn frames(&self, q: &[f64]) -> Result<Vec<Frame<f64>>> {
        self.check("the list of joint positions", q)?;
        Ok(self.0.tree.with_frames(q, &mut Scratch::new(), |frames, _| frames.to_vec()))
    }
}
