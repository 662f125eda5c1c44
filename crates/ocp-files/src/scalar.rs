//! The types of number in a binary record.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Single,
    Double,
}

impl Scalar {
    pub fn size(self) -> usize {
        match self {
            Self::Signed(size) | Self::Unsigned(size) => size,
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    /// The number that some bytes start with. None if they are too few.
    #[inline]
    pub fn read(self, bytes: &[u8], is_big_endian: bool) -> Option<f64> {
        let bits = |size: usize| {
            let (own, append) = (bytes.get(..size)?.iter(), |bits: u64, byte: &u8| bits << 8 | u64::from(*byte));
            Some(if is_big_endian { own.fold(0, append) } else { own.rfold(0, append) })
        };
        Some(match self {
            Self::Single => f64::from(f32::from_bits(bits(4)? as u32)),
            Self::Double => f64::from_bits(bits(8)?),
            Self::Unsigned(size) => bits(size)? as f64,
            Self::Signed(size) => {
                let unused = 64 - 8 * size;
                ((bits(size)? << unused) as i64 >> unused) as f64
            }
        })
    }
}
