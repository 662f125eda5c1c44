//! What a body holds, and what it may touch. The planner and scenarios are the way to these.

use crate::{Body, Error, Grip, Knot, Obstacle, ObstacleId, Obstacles, Placement, Result, Scratch, Shape};

#[doc(hidden)]
impl Body {
    /// Says that the spheres of a link cover a shape, which has this placement in the link's frame.
    pub fn with_true_shape(&self, link: &str, shape: Shape, placement: Placement) -> Result<Self> {
        let link = self.links_named(link)?[0];
        Ok(self.changed(|geometry| geometry.set_true_shape(link, shape, placement)))
    }

    /// Lets a link touch an obstacle, or forbids that again.
    pub fn with_touch(&self, link: &str, obstacle: ObstacleId, may_touch: bool) -> Result<Self> {
        let links = self.links_named(link)?;
        Ok(self.changed(|geometry| links.iter().for_each(|link| geometry.set_may_touch(*link, obstacle, may_touch))))
    }

    /// Lets two links touch each other.
    pub fn with_touching_links(&self, first: &str, second: &str) -> Result<Self> {
        let (first, second) = (self.links_named(first)?, self.links_named(second)?);
        Ok(self.changed(|geometry| {
            for a in &first {
                second.iter().for_each(|b| geometry.let_links_touch(*a, *b));
            }
        }))
    }

    /// The same body, holding what was an obstacle, as that lies at a knot.
    pub fn attached(&self, name: &str, object: (ObstacleId, &Obstacle), grip: &Grip, at: &Knot<'_>) -> Result<Self> {
        if self.links_named(name).is_ok() {
            return Err(Error::invalid(format!("the name `{name}`"), "a link or a held object has it; choose another"));
        }
        if self.skeleton.as_ref().is_none_or(|skeleton| grip.frame >= skeleton.frame_count()) {
            return Err(Error::invalid("the body has no links that could hold an object", "use the arm's own shape"));
        }
        let frames = self.frames(at)?;
        Ok(self.changed(|geometry| geometry.attach(name, object, &grip.cover, (grip.frame, &frames[grip.frame]))))
    }

    /// The same body without a held object, which joins the obstacles where it is at a knot.
    pub fn detached(&self, name: &str, at: &Knot<'_>, obstacles: &mut Obstacles) -> Result<(Self, ObstacleId)> {
        let link = self.links_named(name)?[0];
        let refusal = || Error::invalid(format!("`{name}` is a link of the robot"), "name an object that it holds");
        let id = obstacles.add(self.geometry.as_obstacle(link, &self.frames(at)?).ok_or_else(refusal)?)?;
        Ok((self.changed(|geometry| geometry.detach(link, id)), id))
    }

    /// Whether it holds an object whose true shape it knows.
    pub fn holds_anything(&self) -> bool {
        self.geometry.holds_anything()
    }

    /// The same body, with each held object allowed to stand where it is at a knot. None if each keeps the margin there.
    pub fn resting(&self, at: &Knot<'_>, margin: f64) -> Result<Option<Self>> {
        if !self.holds_anything() {
            return Ok(None);
        }
        let resting = self.geometry.resting(&self.frames(at)?, at.obstacles, margin);
        Ok(resting.map(|resting| self.changed(|geometry| *geometry = resting)))
    }

    fn frames(&self, at: &Knot<'_>) -> Result<Vec<Placement>> {
        let (mut frames, mut scratch) = (vec![Placement::WORLD; self.geometry.frame_count()], Scratch::new());
        self.place(at, &mut frames, &mut scratch);
        scratch.take_failure().map(|()| frames)
    }

    fn links_named(&self, name: &str) -> Result<Vec<usize>> {
        let links = self.geometry.links_named(name);
        if links.is_empty() {
            let known = self.geometry.link_names().join(", ");
            let what = format!("the body has no link or held object `{name}`, but only: {known}");
            return Err(Error::invalid(what, "name one of those"));
        }
        Ok(links)
    }
}
