//! A set of markings, each packed into as few words as its places need.

use rayon::prelude::*;

use super::table::{Table, hash};
use crate::base::Tokens;
use crate::markov::generator::State;

/// The fewest markings that are worth handing to a thread.
const MARKINGS_PER_JOB: usize = 4096;

/// Where each place's tokens lie in a packed marking.
#[derive(Clone)]
pub(in crate::markov) struct Layout {
    fields: Vec<Field>,
    pub words: usize,
}

/// A field never straddles two words. One of no bits holds a place that has always been empty.
#[derive(Clone, Copy)]
struct Field {
    word: u32,
    shift: u32,
    most: Tokens,
}

fn bits(tokens: Tokens) -> u32 {
    Tokens::BITS - tokens.leading_zeros()
}

impl Layout {
    /// A layout with room for `most` tokens in each place. Bits that are left over make room for
    /// more, up to `likely`, since each change of layout repacks every marking.
    pub fn new(most: &[Tokens], likely: Tokens) -> Self {
        let widened = |least: u32, extra: u32| {
            let widths = most.iter().map(|&most| (bits(most) + extra).max(least));
            Self::of_widths(widths)
        };
        let tight = widened(0, 0);
        // The least bits of a field, and the extra bits of each, from the roomiest layout down.
        let roomier = [
            (bits(likely), 2),
            (bits(likely), 1),
            (bits(likely), 0),
            (0, 2),
            (0, 1),
            (1, 0),
        ];
        // Room is worth up to half as many words again.
        let words = tight.words + tight.words / 2;
        roomier
            .into_iter()
            .map(|(least, extra)| widened(least, extra))
            .find(|wide| wide.words <= words)
            .unwrap_or(tight)
    }

    fn of_widths(widths: impl Iterator<Item = u32>) -> Self {
        let mut fields = Vec::new();
        let mut word = 0;
        let mut used = 0;
        for width in widths {
            if used + width > u64::BITS {
                word += 1;
                used = 0;
            }
            // A field of no bits may come after a full word, and a shift by all the bits would overflow.
            fields.push(Field {
                word,
                shift: used % u64::BITS,
                most: (1 << width) - 1,
            });
            used += width;
        }
        Self {
            fields,
            words: word as usize + 1,
        }
    }

    /// Adds `change` to a place that holds `tokens`. Returns whether the sum fits.
    #[inline]
    pub fn add(&self, key: &mut [u64], place: usize, tokens: Tokens, change: i64) -> bool {
        let Field { word, shift, most } = self.fields[place];
        key[word as usize] = key[word as usize].wrapping_add((change as u64) << shift);
        tokens.wrapping_add_signed(change) <= most
    }

    /// The marking must fit.
    pub fn pack(&self, marking: &[Tokens], key: &mut [u64]) {
        key.fill(0);
        for (tokens, field) in marking.iter().zip(&self.fields) {
            key[field.word as usize] |= tokens << field.shift;
        }
    }

    #[inline]
    pub fn unpack(&self, key: &[u64], marking: &mut [Tokens]) {
        for (tokens, field) in marking.iter_mut().zip(&self.fields) {
            *tokens = (key[field.word as usize] >> field.shift) & field.most;
        }
    }
}

/// Stands for a marking that has no number yet.
pub(super) const NEW: State = State::MAX;

/// Packed markings, numbered in the order of their arrival.
pub(in crate::markov) struct Markings {
    pub layout: Layout,
    keys: Vec<u64>,
    table: Table,
}

/// Keys are a word or two, for which a call to `memcmp` costs more than the comparison.
#[inline]
fn same(a: &[u64], b: &[u64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a == b)
}

/// Likewise, a call to `memcpy` costs more than the copy.
#[inline]
pub(super) fn push_key(keys: &mut Vec<u64>, key: &[u64]) {
    for &word in key {
        keys.push(word);
    }
}

impl Markings {
    pub fn new(layout: Layout) -> Self {
        Self {
            layout,
            keys: Vec::new(),
            table: Table::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.keys.len() / self.layout.words
    }

    pub fn bytes(&self) -> usize {
        8 * self.keys.len() + self.table.bytes()
    }

    #[inline]
    pub fn key(&self, state: State) -> &[u64] {
        &self.keys[state as usize * self.layout.words..][..self.layout.words]
    }

    pub fn marking(&self, state: State) -> Vec<Tokens> {
        let mut marking = vec![0; self.layout.fields.len()];
        self.layout.unpack(self.key(state), &mut marking);
        marking
    }

    pub fn keys(&self, states: std::ops::Range<usize>) -> &[u64] {
        &self.keys[states.start * self.layout.words..states.end * self.layout.words]
    }

    /// The number of each of these markings, or [`NEW`].
    pub fn find_each(&self, keys: &[u64]) -> Vec<State> {
        // The commonest length is compiled as a constant.
        match self.layout.words {
            1 => self.find_each_of(keys, 1),
            words => self.find_each_of(keys, words),
        }
    }

    /// Each pass has one kind of cache miss and no branch that waits for it, so the misses overlap.
    #[inline(always)]
    fn find_each_of(&self, keys: &[u64], words: usize) -> Vec<State> {
        let keys = keys.chunks_exact(words);
        let hashes: Vec<u32> = keys.clone().map(hash).collect();
        self.table.prefetch(&hashes);
        // The first marking with the same hash is nearly always the right one.
        let guess = |hash| self.table.find(hash, |_| true).unwrap_or(NEW);
        let mut found: Vec<State> = hashes.into_iter().map(guess).collect();
        for (state, key) in found.iter_mut().zip(keys) {
            let start = *state as usize * words;
            let stored = self.keys.get(start..start + words);
            if stored.is_some_and(|stored| !same(stored, key)) {
                let is_same = |state| same(self.key(state), key);
                *state = self.table.find(hash(key), is_same).unwrap_or(NEW);
            }
        }
        found
    }

    /// The number of each of these markings, each of which is added if it is new.
    pub fn intern_each<'a>(&'a mut self, keys: &'a [u64]) -> impl Iterator<Item = State> + 'a {
        let keys = keys.chunks_exact(self.layout.words);
        self.table.reserve(self.len() + keys.len());
        keys.map(|key| self.intern(key))
    }

    /// The table must have room.
    #[inline]
    fn intern(&mut self, key: &[u64]) -> State {
        match self
            .table
            .find(hash(key), |state| same(self.key(state), key))
        {
            Ok(state) => state,
            Err(vacancy) => {
                push_key(&mut self.keys, key);
                self.table.fill(vacancy)
            }
        }
    }

    /// Brings into the cache the slots that these markings will need.
    pub fn prefetch(&self, keys: &[u64]) {
        let hashes: Vec<u32> = keys.chunks_exact(self.layout.words).map(hash).collect();
        self.table.prefetch(&hashes);
    }

    /// Frees the table, after which no marking can be found by its key.
    pub fn forget_index(&mut self) {
        self.table = Table::default();
    }

    /// The most tokens that each place has held.
    pub fn most_tokens(&self) -> Vec<Tokens> {
        let mut most = vec![0; self.layout.fields.len()];
        let mut marking = most.clone();
        for key in self.keys.chunks(self.layout.words) {
            self.layout.unpack(key, &mut marking);
            for (most, &tokens) in most.iter_mut().zip(&marking) {
                *most = tokens.max(*most);
            }
        }
        most
    }

    /// Moves every marking to a layout that has room for it.
    pub fn repack(&mut self, layout: Layout) {
        let mut keys = vec![0; self.len() * layout.words];
        let pairs = keys
            .par_chunks_mut(layout.words)
            .zip(self.keys.par_chunks(self.layout.words))
            .with_min_len(MARKINGS_PER_JOB);
        pairs.for_each_init(
            || vec![0; layout.fields.len()],
            |marking, (new, old)| {
                self.layout.unpack(old, marking);
                layout.pack(marking, new);
            },
        );
        *self = Self::new(layout);
        let keys = keys.chunks_exact(self.layout.words);
        self.table.reserve(keys.len());
        for key in keys {
            self.intern(key);
        }
    }
}
