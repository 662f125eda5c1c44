//! The parameters of a tree that may differ from its description.

use ocp_core::Parameters;

use super::tree::Tree;

/// A point mass at the tree's `payload_mount`, in kg.
pub(crate) const PAYLOAD: &str = "payload";
/// These have a number for each degree of freedom.
pub(crate) const ROTOR_INERTIA: &str = "rotor_inertia";
pub(crate) const DAMPING: &str = "damping";
/// A torque that acts beside the control.
pub(crate) const TORQUE_OFFSET: &str = "torque_offset";
/// A factor on the mass and the inertia of every link.
pub(crate) const MASS_SCALE: &str = "mass_scale";

#[derive(Clone)]
pub(crate) struct Load {
    pub payload: f64,
    pub mass_scale: f64,
    pub rotor_inertia: Vec<f64>,
    pub damping: Vec<f64>,
    pub torque_offset: Vec<f64>,
    /// Whether any parameter has been read.
    pub differs: bool,
}

impl Load {
    pub fn new(tree: &Tree) -> Self {
        Self {
            payload: 0.0,
            mass_scale: 1.0,
            rotor_inertia: tree
                .rotor_inertia
                .iter()
                .zip(&tree.damping_inertia)
                .map(|(rotor, lag)| rotor + lag)
                .collect(),
            damping: tree.damping.clone(),
            torque_offset: vec![0.0; tree.dofs()],
            differs: false,
        }
    }

    /// Takes the values that are declared, and the tree's own for the rest.
    #[inline]
    pub fn read(&mut self, tree: &Tree, parameters: &Parameters) {
        let any_declared = parameters.iter().next().is_some();
        if any_declared || self.differs {
            self.read_all(tree, parameters);
            self.differs = any_declared;
        }
    }

    /// Adds to the payload, until the next [`read`](Self::read).
    pub fn add_payload(&mut self, mass: f64) {
        self.payload += mass;
        self.differs = true;
    }

    #[inline(never)]
    fn read_all(&mut self, tree: &Tree, parameters: &Parameters) {
        let number = |name| parameters.get(name).and_then(<[f64]>::first).copied();
        let by_dof = |name| parameters.get(name).filter(|values| values.len() == tree.dofs());
        self.payload = number(PAYLOAD).unwrap_or(0.0);
        self.mass_scale = number(MASS_SCALE).unwrap_or(1.0);
        self.rotor_inertia.copy_from_slice(by_dof(ROTOR_INERTIA).unwrap_or(&tree.rotor_inertia));
        ocp_linalg::add_scaled(&mut self.rotor_inertia, 1.0, &tree.damping_inertia);
        self.damping.copy_from_slice(by_dof(DAMPING).unwrap_or(&tree.damping));
        match by_dof(TORQUE_OFFSET) {
            Some(offset) => self.torque_offset.copy_from_slice(offset),
            None => self.torque_offset.fill(0.0),
        }
    }
}
