//! Indices of places and transitions, each in a type of its own.

use std::ops::{Index, IndexMut};

use super::{Net, Place, Transition};

macro_rules! id {
    ($id:ident, $node:ty, $list:ident) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $id(u32);

        impl $id {
            #[inline]
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl Index<$id> for Net {
            type Output = $node;

            #[inline]
            fn index(&self, id: $id) -> &$node {
                &self.$list[id.index()]
            }
        }

        impl IndexMut<$id> for Net {
            fn index_mut(&mut self, id: $id) -> &mut $node {
                &mut self.$list[id.index()]
            }
        }
    };
}

id!(PlaceId, Place, places);
id!(TransitionId, Transition, transitions);
