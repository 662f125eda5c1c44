//! An arm's shape, for avoiding obstacles and itself.

use nalgebra::Point3;
use ocp_core::validate::ensure_not_negative;
use ocp_core::{Body, Placement, Shape, Skeleton, Surface};

use super::skeleton::ArmSkeleton;
use super::stand_ins::{Placed, StandIns};
use crate::shape::Cover;
use crate::{Arm, Result, Srdf};

const STAND_IN_RADIUS: f64 = 0.06;
/// Spheres that stick out further than this, in metres, deserve a warning.
const LOOSE_FIT: f64 = 0.03;

/// Links at most this many joints apart lie so close by design that loose spheres would overlap in most poses.
const CLOSE_LINKS: usize = 3;
/// The share of their slack by which such spheres may overlap. On the Panda and the UR5, the meshes touch only beyond it.
const FREE_OVERLAP: f64 = 0.4;

/// The choices for an arm's [`Body`]. Files are read in [`build`](Self::build).
#[derive(Clone, Debug)]
#[must_use]
pub struct BodyBuilder {
    arm: Arm,
    radius: Option<f64>,
    held: Vec<(String, Shape, [f64; 3])>,
    /// Those that the held shapes name.
    surfaces: Vec<Surface>,
    own_margin: Option<f64>,
    srdf: Option<Srdf>,
}

impl Arm {
    /// Spheres of one radius along every link that moves, from its joint to those of its children, and along the travel
    /// of a sliding joint of up to 5 m. They follow the URDF's frames; [`shape`](Self::shape) follows its meshes.
    pub fn body(&self, radius: f64) -> Result<Body> {
        Ok(self.shape().radius(radius).build()?.0)
    }

    /// Starts a body from the URDF's collision elements. Its spheres are used as they are. Boxes, cylinders, capsules and
    /// meshes get spheres that contain them. A URDF with none gets those of [`body`](Self::body), with a radius of 6 cm.
    pub fn shape(&self) -> BodyBuilder {
        BodyBuilder {
            arm: self.clone(),
            radius: None,
            held: Vec::new(),
            surfaces: Vec::new(),
            own_margin: None,
            srdf: None,
        }
    }
}

impl BodyBuilder {
    /// Takes the spheres of [`Arm::body`] in place of the collision elements.
    pub fn radius(self, radius: f64) -> Self {
        Self { radius: Some(radius), ..self }
    }

    /// Adds an object that a link holds. Its position and its shape's axes are in the link's frame.
    pub fn hold(mut self, link: &str, shape: Shape, position: [f64; 3]) -> Self {
        self.held.push((link.into(), shape, position));
        self.surfaces.extend(Surface::of(shape));
        self
    }

    /// Keeps the links `margin` metres from each other. It skips links that always touch, and neighbours unless there is
    /// an [SRDF](Self::srdf). Where spheres were fitted to links within three joints of each other, it discounts 40% of
    /// what they may stick out.
    pub fn self_collision(self, margin: f64) -> Self {
        Self { own_margin: Some(margin), ..self }
    }

    /// Says which pairs [`self_collision`](Self::self_collision) skips.
    pub fn srdf(self, srdf: Srdf) -> Self {
        Self { srdf: Some(srdf), ..self }
    }

    /// The body, and warnings: of a mesh that is missing, for which spheres of 6 cm stand in, or of a loose fit.
    ///
    /// Fails on a bad collision element, and on a mesh that is corrupt, no regular file, or too large.
    pub fn build(self) -> Result<(Body, Vec<String>)> {
        let (arm, mut warnings) = (&self.arm, Vec::new());
        let mut skeleton = ArmSkeleton { arm: arm.clone(), stages: Vec::new() };
        let mut slacks = vec![0.0; arm.urdf().links().len()];
        let (mut spheres, lacks_shape) = match self.radius {
            Some(_) => (Vec::new(), vec![true; arm.urdf().links().len()]),
            None => self.own_spheres(&skeleton, &mut slacks, &mut warnings)?,
        };
        let stand_ins = StandIns::new(&mut skeleton, self.radius.unwrap_or(STAND_IN_RADIUS), &lacks_shape)?;
        let is_plain = spheres.is_empty() && !stand_ins.has_booms && self.held.is_empty();
        spheres.extend(stand_ins.spheres);

        let mut names: Vec<String> = arm.urdf().links().iter().map(|link| link.name.clone()).collect();
        for (number, (link, shape, position)) in (1..).zip(&self.held) {
            let name = format!("held object {number}");
            let cover = Cover::of_object(*shape, *position)?;
            warnings.extend(loose_fit(&name, &cover));
            let of_holder = place(&skeleton, arm.urdf().link_index(link)?, &cover);
            spheres.extend(of_holder.map(|sphere| Placed { link: names.len(), ..sphere }));
            names.push(name);
            slacks.push(cover.slack);
        }

        let bodies: Vec<Option<usize>> = (0..skeleton.frame_count()).map(|frame| skeleton.body_of(frame).0).collect();
        let mut body = Body::on(skeleton);
        for sphere in &spheres {
            body = body.link_sphere(&names[sphere.link], sphere.frame, sphere.centre.into(), sphere.radius);
        }
        for ((link, shape, position), name) in self.held.iter().zip(&names[arm.urdf().links().len()..]) {
            let mount = arm.tree().mounts[arm.urdf().link_index(link)?].placement;
            let axes = mount.rotation.to_rotation_matrix().into_inner().into();
            let placement = Placement { axes, origin: (mount * Point3::from(*position)).into() };
            body = body.with_true_shape(name, *shape, placement)?;
        }
        if let Some(margin) = self.own_margin {
            ensure_not_negative("the margin between links", margin)?;
            warnings.extend(self.srdf.as_ref().and_then(|srdf| srdf.strangers(arm.urdf())));
            let with_spheres: Vec<_> = spheres.iter().map(|sphere| bodies[sphere.frame]).collect();
            let link = |name: &str| names.iter().position(|known| known == name).unwrap_or_default();
            body = body.avoiding_itself(margin, |(a, of_a), (b, of_b)| {
                let (pair, links) = ([bodies[of_a], bodies[of_b]], [link(a), link(b)]);
                let is_of_urdf = links.iter().all(|link| *link < arm.urdf().links().len());
                let is_checked = match &self.srdf {
                    _ if pair[0] == pair[1] => false,
                    Some(srdf) if is_of_urdf => srdf.checks(a, b),
                    _ => self.joints_between(pair, &with_spheres) != Some(1),
                };
                let is_close = self.joints_between(pair, &with_spheres).is_some_and(|joints| joints <= CLOSE_LINKS);
                is_checked.then(|| if is_close { FREE_OVERLAP * (slacks[links[0]] + slacks[links[1]]) } else { 0.0 })
            });
        }
        let body = if is_plain { body } else { body.sparse() };
        Ok((body.with_warnings(warnings.clone()), warnings))
    }

    /// The spheres of the collision elements, and for each link whether it needs stand-ins.
    fn own_spheres(
        &self,
        skeleton: &ArmSkeleton,
        slacks: &mut [f64],
        warnings: &mut Vec<String>,
    ) -> Result<(Vec<Placed>, Vec<bool>)> {
        let (urdf, mut spheres, mut lacks_shape) = (self.arm.urdf(), Vec::new(), Vec::new());
        for (index, link) in urdf.links().iter().enumerate() {
            let cover = urdf.cover(index)?;
            spheres.extend(place(skeleton, index, &cover));
            slacks[index] = cover.slack;
            for cause in &cover.missing {
                let stand_in = match self.arm.0.tree.mounts[index].body {
                    Some(_) => format!("spheres of {STAND_IN_RADIUS} m along the link stand in for it"),
                    None => "nothing stands in for it, since the link does not move".into(),
                };
                warnings.push(format!("link `{}`: {cause}; {stand_in}", link.name));
            }
            warnings.extend(loose_fit(&format!("link `{}`", link.name), &cover));
            // A bare frame, such as a tool's, may be within the mesh that is missing above it.
            let follows_a_gap =
                cover.spheres.is_empty() && link.parent.as_ref().is_some_and(|(above, _)| lacks_shape[*above]);
            lacks_shape.push(!cover.missing.is_empty() || follows_a_gap);
        }
        if spheres.iter().all(|sphere| sphere.frame == skeleton.frame_of(None)) {
            lacks_shape.fill(true);
        }
        Ok((spheres, lacks_shape))
    }

    /// How many joints lie from one of two bodies to the other, if one carries the other. Joints with no sphere between
    /// them count as one. None is the fixed base.
    fn joints_between(&self, [a, b]: [Option<usize>; 2], with_spheres: &[Option<usize>]) -> Option<usize> {
        let carriers = self.arm.0.tree.lineage(a.max(b)).map(Some).chain([None]);
        carriers.filter(|body| with_spheres.contains(body)).position(|body| body == a.min(b))
    }
}

fn loose_fit(name: &str, cover: &Cover) -> Option<String> {
    let remedy = "check that its size and scale are in metres and not millimetres, or give it spheres of your own";
    (cover.slack > LOOSE_FIT).then(|| format!("{name}: its spheres stick out by up to {:.2} m; {remedy}", cover.slack))
}

fn place<'a>(skeleton: &ArmSkeleton, link: usize, cover: &'a Cover) -> impl Iterator<Item = Placed> + use<'a> {
    let mount = skeleton.arm.0.tree.mounts[link];
    let frame = skeleton.frame_of(mount.body);
    cover.spheres.iter().map(move |&(centre, radius)| Placed {
        link,
        frame,
        centre: (mount.placement * Point3::from(centre)).coords,
        radius,
    })
}
