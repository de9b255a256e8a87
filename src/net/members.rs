//! A set of small numbers: the sparse set of Briggs and Torczon (1993).

/// Some of the numbers below a limit, in no order, with every operation in constant time.
#[derive(Clone, Default)]
pub(crate) struct Members {
    list: Vec<u32>,
    /// One more than each number's position in the list, or 0.
    positions: Vec<u32>,
}

impl Members {
    pub fn new(limit: usize) -> Self {
        Self {
            list: Vec::new(),
            positions: vec![0; limit],
        }
    }

    /// Becomes a copy of `other`, in the room that it has.
    pub fn reset(&mut self, other: &Self) {
        self.list.clone_from(&other.list);
        self.positions.clone_from(&other.positions);
    }

    pub fn list(&self) -> &[u32] {
        &self.list
    }

    #[inline]
    pub fn set(&mut self, number: usize, is_member: bool) {
        match (self.positions[number], is_member) {
            (0, true) => {
                self.list.push(number as u32);
                self.positions[number] = self.list.len() as u32;
            }
            (position @ 1.., false) => {
                // The last member takes its position.
                let last = self.list[self.list.len() - 1];
                self.positions[last as usize] = position;
                self.list.swap_remove(position as usize - 1);
                self.positions[number] = 0;
            }
            _ => {}
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<usize> {
        let number = self.list.pop()? as usize;
        self.positions[number] = 0;
        Some(number)
    }
}
