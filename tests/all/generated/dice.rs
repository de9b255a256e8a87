//! The choices that make a model. Each is simplest at 0, so `proptest` shrinks a model by shrinking its bytes.

/// Each part of a model has a row of its own, so that a simpler part leaves the others as they are.
pub const ROWS: usize = 10;
pub const ROW: usize = 24;

pub struct Dice<'a>(std::slice::Iter<'a, u8>);

impl<'a> Dice<'a> {
    pub fn row(bytes: &'a [u8], row: usize) -> Self {
        Self(bytes[row * ROW..][..ROW].iter())
    }

    pub fn below(&mut self, count: usize) -> usize {
        usize::from(*self.0.next().expect("a row has too few bytes")) * count / 256
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }
}
