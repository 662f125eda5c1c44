//! Where surfaces live, so that a shape can name one and still be `Copy`.
//!
//! Each has a cell, which is never freed and serves one surface after another. A cell is written only while nothing keeps its
//! surface, so a reader that keeps it never waits.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};

use super::Tree;

#[derive(Default)]
struct Cell {
    /// How many surfaces it has had.
    generation: u64,
    tree: Option<Arc<Tree>>,
}

static CELLS: Mutex<Vec<&'static RwLock<Cell>>> = Mutex::new(Vec::new());

/// Names a [`Surface`](crate::Surface), and never another.
#[derive(Clone, Copy)]
pub struct SurfaceId {
    cell: &'static RwLock<Cell>,
    generation: u64,
}

impl SurfaceId {
    /// None if the surface has been freed.
    #[inline]
    pub(crate) fn with<R>(self, work: impl FnOnce(&Arc<Tree>) -> R) -> Option<R> {
        let cell = self.cell.try_read().ok()?;
        cell.tree.as_ref().filter(|_| cell.generation == self.generation).map(work)
    }

    pub(crate) fn share(self) -> Option<Arc<Tree>> {
        self.with(Arc::clone)
    }
}

impl PartialEq for SurfaceId {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.cell, other.cell) && self.generation == other.generation
    }
}

impl std::fmt::Debug for SurfaceId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.with(|tree| if tree.is_mesh() { "a mesh" } else { "a cloud" }).unwrap_or("a freed surface"))
    }
}

fn cells() -> MutexGuard<'static, Vec<&'static RwLock<Cell>>> {
    CELLS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn keep(tree: Arc<Tree>) -> SurfaceId {
    free_unused();
    let mut cells = cells();
    let vacant = cells.iter().position(|cell| cell.read().is_ok_and(|cell| cell.tree.is_none()));
    let place = vacant.unwrap_or_else(|| {
        cells.push(Box::leak(Box::default()));
        cells.len() - 1
    });
    let mut cell = cells[place].write().unwrap_or_else(PoisonError::into_inner);
    *cell = Cell { generation: cell.generation + 1, tree: Some(tree) };
    SurfaceId { cell: cells[place], generation: cell.generation }
}

pub(crate) fn free_unused() {
    let is_unused = |cell: &Cell| cell.tree.as_ref().is_some_and(|tree| Arc::strong_count(tree) == 1);
    for cell in cells().iter().filter(|cell| cell.read().is_ok_and(|cell| is_unused(&cell))) {
        // A shape may have found it again meanwhile.
        if let Some(mut cell) = cell.write().ok().filter(|cell| is_unused(cell)) {
            cell.tree = None;
        }
    }
}
