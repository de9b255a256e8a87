//! How much memory this process can get.
//!
//! On Linux a container or a job scheduler such as Slurm puts the process in a control group (cgroup).
//! Groups nest, and the limit of each holds for all that lies within it.

use std::fs;
use std::path::{Path, PathBuf};

/// What to assume of a system that tells nothing: a small laptop's memory.
const IF_UNKNOWN: u64 = 4 << 30;

/// What version 1 of cgroups gives for "no limit" is near 2^63. No real limit comes close.
const UNLIMITED: u64 = 1 << 62;

/// The memory that this process can get: the machine's, or less in a cgroup or under `ulimit`.
pub(super) fn machine_memory() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    least_limit(system.total_memory(), Path::new("/"))
}

/// The least of `installed`, which is 0 if it is not known, and the limits in the files under `root`.
fn least_limit(installed: u64, root: &Path) -> u64 {
    let mut limits = vec![installed];
    limits.extend(ulimits(root));
    limits.extend(Cgroups::V1.limits(root));
    limits.extend(Cgroups::V2.limits(root));
    limits.retain(|bytes| (1..UNLIMITED).contains(bytes));
    limits.into_iter().min().unwrap_or(IF_UNKNOWN)
}

/// A file that is missing or unreadable is empty, and so sets no limit.
fn read(path: PathBuf) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// The first number on the line that starts with `key`.
fn number_after(key: &str, text: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// What `ulimit -v` and `ulimit -d` set.
fn ulimits(root: &Path) -> impl Iterator<Item = u64> {
    let limits = read(root.join("proc/self/limits"));
    let keys = ["Max address space", "Max data size"].into_iter();
    keys.filter_map(move |key| number_after(key, &limits))
}

/// The two versions of cgroups. A system may have both at once.
#[derive(Clone, Copy)]
enum Cgroups {
    V1,
    V2,
}

/// Where a part of the tree of groups appears as folders.
struct Mount {
    /// The group at the top of that part. A container sees only its own.
    top: PathBuf,
    folder: PathBuf,
}

impl Cgroups {
    /// The limits of the process's own group and of each group around it.
    fn limits(self, root: &Path) -> Vec<u64> {
        let own_group = self.own_group(root).unwrap_or_default();
        let mut limits = Vec::new();
        for mount in self.mounts(root) {
            let Ok(within) = own_group.strip_prefix(&mount.top) else {
                continue;
            };
            let top = root.join(&mount.folder);
            for group in within.ancestors() {
                limits.extend(self.limit_of(&top.join(group)));
            }
        }
        limits
    }

    fn limit_of(self, folder: &Path) -> Option<u64> {
        let number_in = |file: &str| read(folder.join(file)).trim().parse().ok();
        match self {
            // The hierarchical limit also counts the groups above the mount, which cannot be seen.
            Self::V1 => {
                let statistics = read(folder.join("memory.stat"));
                number_after("hierarchical_memory_limit", &statistics)
                    .or_else(|| number_in("memory.limit_in_bytes"))
            }
            Self::V2 => number_in("memory.max"),
        }
    }

    /// From lines of the form `NUMBER:CONTROLLERS:GROUP`. Version 2 names no controllers.
    fn own_group(self, root: &Path) -> Option<PathBuf> {
        read(root.join("proc/self/cgroup"))
            .lines()
            .find_map(|line| {
                let (_, rest) = line.split_once(':')?;
                let (controllers, group) = rest.split_once(':')?;
                let is_ours = match self {
                    Self::V1 => has_memory(controllers),
                    Self::V2 => controllers.is_empty(),
                };
                is_ours.then(|| relative(group))
            })
    }

    /// The mounts that the system lists, or else the usual one.
    fn mounts(self, root: &Path) -> Vec<Mount> {
        let table = read(root.join("proc/self/mountinfo"));
        let mut mounts: Vec<Mount> = table.lines().filter_map(|line| self.mount(line)).collect();
        if mounts.is_empty() {
            let usual = match self {
                Self::V1 => "sys/fs/cgroup/memory",
                Self::V2 => "sys/fs/cgroup",
            };
            mounts.push(Mount {
                top: PathBuf::new(),
                folder: usual.into(),
            });
        }
        mounts
    }

    /// From a line of the form `ID PARENT DEVICE TOP FOLDER … - TYPE SOURCE OPTIONS`.
    fn mount(self, line: &str) -> Option<Mount> {
        let (place, filesystem) = line.split_once(" - ")?;
        let filesystem: Vec<&str> = filesystem.split(' ').collect();
        let is_ours = match self {
            Self::V1 => matches!(filesystem[..], ["cgroup", _, options] if has_memory(options)),
            Self::V2 => matches!(filesystem[..], ["cgroup2", ..]),
        };
        if !is_ours {
            return None;
        }
        // The table has octal escapes for a space and a backslash.
        let unescaped = |path: &str| relative(&path.replace("\\040", " ").replace("\\134", "\\"));
        let mut paths = place.split(' ').skip(3).map(unescaped);
        Some(Mount {
            top: paths.next()?,
            folder: paths.next()?,
        })
    }
}

fn has_memory(controllers: &str) -> bool {
    controllers.split(',').any(|name| name == "memory")
}

fn relative(path: &str) -> PathBuf {
    path.trim_start_matches('/').into()
}

#[cfg(test)]
mod tests {
    use super::*;

    const INSTALLED: u64 = 64 << 30;
    const V1_UNLIMITED: &str = "9223372036854771712\n";

    /// The limit on a system that has just these files.
    fn limit_with(installed: u64, files: &[(&str, &str)]) -> u64 {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        least_limit(installed, root.path())
    }

    #[test]
    fn the_least_limit_of_all_enclosing_groups_holds_in_version_2() {
        for [slurm, job, step] in [
            ["500\n", "700\n", "max\n"],
            ["max\n", "500\n", "900\n"],
            ["max\n", "700\n", "500\n"],
        ] {
            let files = [
                ("proc/self/cgroup", "0::/slurm/job/step\n"),
                (
                    "proc/self/mountinfo",
                    "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n",
                ),
                ("sys/fs/cgroup/slurm/memory.max", slurm),
                ("sys/fs/cgroup/slurm/job/memory.max", job),
                ("sys/fs/cgroup/slurm/job/step/memory.max", step),
                ("sys/fs/cgroup/slurm/other/memory.max", "100\n"),
            ];
            assert_eq!(limit_with(INSTALLED, &files), 500);
            assert_eq!(limit_with(300, &files), 300);
        }
    }

    #[test]
    fn the_least_limit_of_all_enclosing_groups_holds_in_version_1() {
        let files = [
            (
                "proc/self/cgroup",
                "5:cpu:/other\n4:blkio,memory:/slurm/job:1\n0::/\n",
            ),
            (
                "proc/self/mountinfo",
                "36 32 0:33 / /my\\040groups rw - cgroup cgroup rw,blkio,memory\n",
            ),
            ("my groups/memory.limit_in_bytes", V1_UNLIMITED),
            ("my groups/slurm/memory.limit_in_bytes", "500\n"),
            ("my groups/slurm/job:1/memory.limit_in_bytes", "700\n"),
            ("my groups/other/memory.limit_in_bytes", "100\n"),
        ];
        assert_eq!(limit_with(INSTALLED, &files), 500);
    }

    #[test]
    fn a_container_that_sees_only_its_own_groups_keeps_the_limit_above_them() {
        let files = [
            ("proc/self/cgroup", "4:memory:/pod/box/job\n"),
            (
                "proc/self/mountinfo",
                "36 32 0:33 /pod/box /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n",
            ),
            (
                "sys/fs/cgroup/memory/job/memory.limit_in_bytes",
                V1_UNLIMITED,
            ),
            (
                "sys/fs/cgroup/memory/job/memory.stat",
                "cache 1\nhierarchical_memory_limit 500\n",
            ),
        ];
        assert_eq!(limit_with(INSTALLED, &files), 500);
    }

    #[test]
    fn ulimit_holds() {
        for key in ["Max address space", "Max data size"] {
            for (soft, expected) in [("500", 500), ("unlimited", INSTALLED)] {
                let limits =
                    format!("Max stack size  8  8  bytes\n{key}  {soft}  unlimited  bytes\n");
                assert_eq!(
                    limit_with(INSTALLED, &[("proc/self/limits", &limits)]),
                    expected
                );
            }
        }
    }

    #[test]
    fn a_system_without_proc_still_has_a_limit() {
        assert_eq!(limit_with(0, &[]), IF_UNKNOWN);
        assert_eq!(limit_with(0, &[("sys/fs/cgroup/memory.max", "500\n")]), 500);
        let unlimited = [("sys/fs/cgroup/memory/memory.limit_in_bytes", V1_UNLIMITED)];
        assert_eq!(limit_with(0, &unlimited), IF_UNKNOWN);
    }
}
