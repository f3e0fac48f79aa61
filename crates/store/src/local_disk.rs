//! Short cuts that a folder allows and a bucket does not.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

#[cfg(target_os = "linux")]
pub(crate) fn is_on_own_disk(folder: &Path) -> bool {
    // ext4, XFS, Btrfs, ZFS, F2FS, tmpfs and a container's overlay.
    const LOCAL: [u32; 7] = [0xEF53, 0x5846_5342, 0x9123_683E, 0x2FC1_2FC1, 0xF2F5_2010, 0x0102_1994, 0x794C_7630];
    rustix::fs::statfs(folder).is_ok_and(|found| LOCAL.contains(&(found.f_type as u32)))
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn is_on_own_disk(_: &Path) -> bool {
    false
}

/// Gives a file a second name, as if it had been written there. False if it must be copied, as between file systems.
pub(crate) fn link_durably(from: &Path, to: &Path) -> io::Result<bool> {
    let link = |parent: &Path| {
        // Never the folders above it, which would hide a volume that is not mounted.
        let _ = fs::create_dir(parent);
        let folder = parent.metadata()?;
        // A scratch file is private, and a stored one as readable as its folder.
        std::os::unix::fs::chown(from, None, Some(folder.gid()))?;
        fs::set_permissions(from, Permissions::from_mode(folder.mode() & 0o666))?;
        fs::hard_link(from, to)
    };
    if to.parent().is_none_or(|parent| link(parent).is_err()) {
        return Ok(false);
    }
    // The file, its folder, and the one that lists that.
    to.ancestors().take(3).try_for_each(|path| File::open(path)?.sync_all())?;
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linked_file_outlives_its_first_name_and_a_missing_volume_is_not_made() {
        let root = tempfile::tempdir().unwrap();
        let scratch = tempfile::NamedTempFile::new_in(&root).unwrap();
        fs::write(&scratch, "levels").unwrap();
        assert!(!link_durably(scratch.path(), &root.path().join("volume/ab/file")).unwrap());
        let stored = root.path().join("ab/file");
        assert!(link_durably(scratch.path(), &stored).unwrap());
        drop(scratch);
        fs::write(root.path().join("written"), "").unwrap();
        assert_eq!(fs::read(&stored).unwrap(), b"levels");
        assert_eq!(stored.metadata().unwrap().mode(), root.path().join("written").metadata().unwrap().mode());
    }
}
