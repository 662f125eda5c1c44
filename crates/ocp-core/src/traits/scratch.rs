//! Working memory that the caller owns and models borrow.

use std::any::{Any, TypeId};

use crate::{Error, ModelError, Result};

trait Slot: Any + Send + Sync {
    fn duplicate(&self) -> Box<dyn Slot>;
}

impl<T: Clone + Send + Sync + 'static> Slot for T {
    fn duplicate(&self) -> Box<dyn Slot> {
        Box::new(self.clone())
    }
}

struct Entry {
    key: (TypeId, u64),
    /// Empty while it is lent out.
    value: Option<Box<dyn Slot>>,
}

/// Working memory for models, which are themselves immutable. It allocates on first use, and never after.
///
/// A result must not depend on what the scratch holds. A model that caches in it keeps the cache's input too, and
/// recomputes when that differs: this is how the terms at one knot share one kinematics pass.
#[derive(Default)]
pub struct Scratch {
    buffers: Vec<Vec<f64>>,
    entries: Vec<Entry>,
    /// With its knot.
    pub(super) failure: Option<(usize, ModelError)>,
    /// Memory for the next failure.
    pub(super) spare_report: Option<ModelError>,
}

impl Scratch {
    /// Empty scratch.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether a report is waiting. A slow model can return at once if so.
    #[inline]
    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Takes the report, if there is one. Whoever owns the scratch asks for it before trusting what models wrote.
    #[inline]
    pub fn take_failure(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), |(knot, report)| Err(Error::of_model(knot, report)))
    }

    /// Makes every buffer as long as the longest so far, and at least `len`, with more than any term nests. A term that has been
    /// called once can then be called from within any other.
    pub(crate) fn level_buffers(&mut self, len: usize) {
        const DEEPEST: usize = 12;
        let longest = self.buffers.iter().map(Vec::len).fold(len, usize::max);
        self.buffers.resize(self.buffers.len().max(DEEPEST), Vec::new());
        self.buffers.iter_mut().for_each(|buffer| buffer.resize(longest, 0.0));
    }

    pub(crate) fn reserve_report(&mut self) {
        self.spare_report = Some(ModelError::new(std::fmt::Error));
    }

    /// Lends `len` zeros to `work`, with the rest of the scratch.
    #[inline(always)]
    pub fn with_buffer<R>(&mut self, len: usize, work: impl FnOnce(&mut [f64], &mut Self) -> R) -> R {
        const ON_STACK: usize = 16;
        // One call of `work` for both cases lets it be inlined.
        let (mut small, mut large) = ([0.0; ON_STACK], (len > ON_STACK).then(|| self.take_buffer(len)));
        let result = work(&mut large.as_deref_mut().unwrap_or(&mut small)[..len], self);
        if let Some(buffer) = large {
            self.buffers.push(buffer);
        }
        result
    }

    #[inline(never)]
    fn take_buffer(&mut self, len: usize) -> Vec<f64> {
        let mut buffer = self.buffers.pop().unwrap_or_default();
        if buffer.len() < len {
            buffer.resize(len, 0.0);
        }
        buffer[..len].fill(0.0);
        buffer
    }

    /// Lends the `T` that belongs to `owner` to `work`, making it first if there is none. Two models whose data differ
    /// in size or meaning need different owners.
    #[inline(always)]
    pub fn with_data<T: Clone + Send + Sync + 'static, R>(
        &mut self,
        owner: u64,
        make: impl FnOnce() -> T,
        work: impl FnOnce(&mut T, &mut Self) -> R,
    ) -> R {
        let key = (TypeId::of::<T>(), owner);
        let index = self.entries.iter().position(|entry| entry.key == key).unwrap_or_else(|| {
            self.entries.push(Entry { key, value: None });
            self.entries.len() - 1
        });
        let mut value = self.entries[index].value.take().unwrap_or_else(|| Box::new(make()));
        let data: &mut dyn Any = &mut *value;
        let result = work(data.downcast_mut().expect("the key holds the type"), self);
        self.entries[index].value = Some(value);
        result
    }
}

impl Clone for Scratch {
    fn clone(&self) -> Self {
        let copy = |entry: &Entry| Entry { key: entry.key, value: entry.value.as_deref().map(Slot::duplicate) };
        let entries = self.entries.iter().map(copy).collect();
        let mut twin = Self { buffers: self.buffers.clone(), entries, ..Self::default() };
        twin.reserve_report();
        twin
    }
}

impl std::fmt::Debug for Scratch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scratch").finish_non_exhaustive()
    }
}
