//! The kernel's view of a matrix.
//!
//! # Why `unsafe`
//!
//! A check at each access costs up to 75% in the tiles, and minutes of compiling. So the hot loops assert the extent that
//! they work in, once, with [`Matrix::within`].
#![allow(unsafe_code)]

use std::marker::PhantomData;

use pulp::Simd;

/// Column-major, with a stride of whole vectors. Like a slice of cells, it can be copied, and written through any copy.
#[derive(Clone, Copy)]
pub(super) struct Matrix<'a, const IS_WRITABLE: bool = false> {
    data: *mut f64,
    stride: usize,
    columns: usize,
    is_checked: bool,
    borrow: PhantomData<&'a [f64]>,
}

pub(super) type MatrixMut<'a> = Matrix<'a, true>;

impl<'a> Matrix<'a> {
    #[inline(always)]
    pub fn new(data: &'a [f64], stride: usize, columns: usize) -> Self {
        Self::of(data.as_ptr().cast_mut(), data.len(), stride, columns)
    }
}

impl<'a> MatrixMut<'a> {
    #[inline(always)]
    pub fn new_mut(data: &'a mut [f64], stride: usize, columns: usize) -> Self {
        Self::of(data.as_mut_ptr(), data.len(), stride, columns)
    }

    /// Matrices with these numbers of columns.
    #[inline(always)]
    pub fn side_by_side<const COUNT: usize>(
        data: &'a mut [f64],
        stride: usize,
        columns: [usize; COUNT],
    ) -> [Self; COUNT] {
        let (whole, mut first) = (Self::new_mut(data, stride, columns.iter().sum()), 0);
        let mut parts = [whole; COUNT];
        for index in 0..COUNT {
            parts[index] = Self { data: whole.place(0, first), columns: columns[index], ..whole };
            first += columns[index];
        }
        parts
    }

    #[inline(always)]
    pub fn view(self) -> Matrix<'a> {
        Matrix {
            data: self.data,
            stride: self.stride,
            columns: self.columns,
            is_checked: self.is_checked,
            borrow: PhantomData,
        }
    }

    #[inline(always)]
    pub fn set(self, row: usize, column: usize, number: f64) {
        self.set_run(row, column, [number]);
    }

    #[inline(always)]
    pub fn set_run<const COUNT: usize>(self, row: usize, column: usize, numbers: [f64; COUNT]) {
        // SAFETY: the place is checked, and no reference to the numbers exists while they are borrowed.
        unsafe { self.checked(row, COUNT, column).cast::<[f64; COUNT]>().write(numbers) }
    }

    #[inline(always)]
    pub fn set_vector<S: Simd>(self, _: S, row: usize, column: usize, vector: S::f64s) {
        // SAFETY: as above.
        unsafe { self.checked(row, S::F64_LANES, column).cast::<S::f64s>().write_unaligned(vector) }
    }
}

impl<const IS_WRITABLE: bool> Matrix<'_, IS_WRITABLE> {
    #[inline(always)]
    fn of(data: *mut f64, length: usize, stride: usize, columns: usize) -> Self {
        assert!(stride.checked_mul(columns).is_some_and(|size| size <= length) && ocp_linalg::padded(stride) == stride);
        Self { data, stride, columns, is_checked: true, borrow: PhantomData }
    }

    #[inline(always)]
    pub fn stride(self) -> usize {
        self.stride
    }

    #[inline(always)]
    pub fn has(self, rows: usize, columns: usize) -> bool {
        (rows <= self.stride) & (columns <= self.columns)
    }

    /// Asserts that it has so many rows and columns, and returns a copy that checks no access.
    ///
    /// # Safety
    /// Each access through the copy must be within them. The rows may be rounded up to a whole cache line.
    #[inline(always)]
    pub unsafe fn within(self, rows: usize, columns: usize) -> Self {
        assert!(self.has(rows, columns));
        Self { is_checked: false, ..self }
    }

    /// Only a place within the stride and the columns may be read through this, and written only if the matrix is writable.
    #[inline(always)]
    pub fn place(self, row: usize, column: usize) -> *mut f64 {
        self.data.wrapping_add(column * self.stride + row)
    }

    #[inline(always)]
    fn checked(self, row: usize, count: usize, column: usize) -> *mut f64 {
        if self.is_checked || cfg!(debug_assertions) {
            assert!(column < self.columns && self.stride.checked_sub(count).is_some_and(|last| row <= last));
        }
        self.place(row, column)
    }

    #[inline(always)]
    pub fn get(self, row: usize, column: usize) -> f64 {
        self.run::<1>(row, column)[0]
    }

    /// Some numbers down a column.
    #[inline(always)]
    pub fn run<const COUNT: usize>(self, row: usize, column: usize) -> [f64; COUNT] {
        // SAFETY: the place is checked.
        unsafe { self.checked(row, COUNT, column).cast::<[f64; COUNT]>().read() }
    }

    #[inline(always)]
    pub fn vector<S: Simd>(self, _: S, row: usize, column: usize) -> S::f64s {
        // SAFETY: the place is checked.
        unsafe { self.checked(row, S::F64_LANES, column).cast::<S::f64s>().read_unaligned() }
    }

    /// The vector that starts `shift` rows above a place. Above the first row is the end of the column before, or zeros.
    #[inline(always)]
    pub fn vector_above<S: Simd>(self, simd: S, shift: usize, row: usize, column: usize) -> S::f64s {
        let place = self.checked(row, S::F64_LANES, column);
        if column * self.stride + row >= shift {
            // SAFETY: the place is checked, and so many numbers lie before it.
            return unsafe { place.sub(shift).cast::<S::f64s>().read_unaligned() };
        }
        let mut vector = [simd.splat_f64s(0.0)];
        let lanes: &mut [f64] = pulp::bytemuck::cast_slice_mut(&mut vector);
        for lane in shift - row..S::F64_LANES {
            lanes[lane] = self.get(row + lane - shift, column);
        }
        vector[0]
    }
}
