//! The system's allocator, which is told to back large blocks with huge pages and to live within `ulimit`.
//!
//! A large chain is read all over, so with pages of 4 kB much of the time goes to page faults and to misses in the
//! translation buffer. Most Linux systems give huge pages only to memory that asks for them. Asking saves about 6% of
//! the time of `solve` on a Kanban line of half a million markings or more.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Once;

/// The size of a huge page. A smaller block cannot hold one.
const HUGE_PAGE: usize = 2 << 20;

/// Advice must start at a page's boundary. With larger pages than these it may be refused, which does no harm.
const PAGE: usize = 4096;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// The address space that glibc reserves for an arena, of which it would give each thread its own.
#[cfg(target_env = "gnu")]
const ARENA: u64 = 64 << 20;

/// The stack that Rust gives a thread.
const STACK: u64 = 2 << 20;

/// Arenas and stacks may each take one part in so many of what `ulimit` allows, which leaves most for the work.
const PARTS: u64 = 8;

/// Keeps the arenas within `ulimit`, and returns the most threads whose stacks are too. Call it before any starts.
pub fn fit_ulimit() -> usize {
    let [address_space, data] = [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit64 {
            rlim_cur: u64::MAX,
            rlim_max: u64::MAX,
        };
        // SAFETY: it writes only to `limit`, and leaves that as it is if it fails.
        unsafe { libc::getrlimit64(resource, &mut limit) };
        limit.rlim_cur
    });
    #[cfg(target_env = "gnu")]
    if let Ok(arenas) = i32::try_from(address_space / PARTS / ARENA) {
        // SAFETY: it only sets a number, and no other thread runs yet.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, arenas.max(1)) };
    }
    usize::try_from(address_space.min(data) / PARTS / STACK).map_or(usize::MAX, |most| most.max(1))
}

/// Ends the process as any other limit does, where Rust would abort. The analyses check their large tables against
/// the memory limit, but not every block, and `--max-memory` may promise more than there is.
#[cold]
fn out_of_memory() -> ! {
    const MESSAGE: &str = "error: the memory limit of the system was reached\n\
                           help: raise `ulimit -v` or `ulimit -d`, or lower --max-memory\n";
    static IS_TOLD: Once = Once::new();
    IS_TOLD.call_once(|| {
        // SAFETY: the pointer and the length are those of one string. Unlike Rust's own output, this needs no memory.
        unsafe { libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len()) };
    });
    // SAFETY: it runs no more code of this process.
    unsafe { libc::_exit(1) }
}

/// The advice covers every page that the block touches. If it split a mapping, that could not grow without a copy.
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() {
        out_of_memory();
    }
    if size >= HUGE_PAGE {
        let offset = block.addr() % PAGE;
        // SAFETY: this advice changes neither the contents of memory nor who may use it.
        unsafe {
            libc::madvise(
                block.wrapping_sub(offset).cast(),
                size + offset,
                libc::MADV_HUGEPAGE,
            )
        };
    }
    block
}

// SAFETY: each call goes to `System` as it came, and returns the block that it gave.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
