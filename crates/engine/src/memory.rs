//! How the memory budget is divided.

const MIB: u64 = 1 << 20;
const DEFAULT_BUDGET: u64 = 1024 * MIB;
/// The server may grow by this much before its caches have given way.
const HEADROOM: u64 = 64 * MIB;

/// How many organizations can have features cut at once.
pub const CUTS_AT_ONCE: usize = 4;

/// What the operator has set. Sizes are in bytes.
#[derive(Debug, Clone, Copy)]
pub struct MemorySettings {
    pub budget: Option<u64>,
    pub tile_cache: Option<u64>,
    pub block_cache: Option<u64>,
    pub previews_at_once: usize,
}

/// The most that each use may take, in bytes.
///
/// The server's uses add up to more than its part, since they are seldom all full at once. When they are, the tile and
/// block caches shrink until the process is back at `server_target`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MemoryShares {
    /// All child processes together.
    pub children: u64,
    /// The resident size that the server keeps to.
    pub server_target: u64,
    pub tile_cache: u64,
    pub block_cache: u64,
    pub preview_cache: u64,
    pub large_answers: u64,
    pub write_buffers: u64,
}

impl MemorySettings {
    pub fn shares(self) -> MemoryShares {
        let budget = self.budget.unwrap_or(DEFAULT_BUDGET);
        // One more child converts an upload.
        let most_children = (self.previews_at_once + CUTS_AT_ONCE + 1) as u64;
        let children = (budget / 2).min(most_children * postern_convert::CHILD_MEMORY);
        let server = budget - children;

        let tile_cache = self.tile_cache.unwrap_or(server / 8);
        let block_cache = self.block_cache.unwrap_or(server / 2);
        // A budget that was set binds the caches. The default one grows to hold them.
        let growth = match self.budget {
            Some(_) => 0,
            None => tile_cache.saturating_sub(server / 8) + block_cache.saturating_sub(server / 2),
        };
        MemoryShares {
            children,
            server_target: (server + growth).saturating_sub(HEADROOM),
            tile_cache,
            block_cache,
            preview_cache: server * 3 / 64,
            large_answers: server * 5 / 16,
            write_buffers: server * 3 / 8,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEFAULT: MemorySettings =
        MemorySettings { budget: None, tile_cache: None, block_cache: None, previews_at_once: 2 };

    #[test]
    fn by_default_the_server_has_512_mib_and_a_child_at_its_limit_leaves_room_for_others() {
        let shares = DEFAULT.shares();
        assert_eq!([shares.tile_cache, shares.block_cache], [64 * MIB, 256 * MIB]);
        assert_eq!(shares.server_target + HEADROOM, 512 * MIB);
        assert!(shares.children > postern_convert::CHILD_MEMORY + 128 * MIB);
    }

    #[test]
    fn a_budget_that_is_set_holds_whatever_the_caches_ask() {
        for budget in [512 * MIB, 1024 * MIB, 65_536 * MIB] {
            let shares = MemorySettings { budget: Some(budget), block_cache: Some(4096 * MIB), ..DEFAULT }.shares();
            assert_eq!(shares.children + shares.server_target + HEADROOM, budget);
        }
    }

    #[test]
    fn the_default_budget_grows_to_hold_a_larger_cache() {
        let shares = MemorySettings { tile_cache: Some(0), block_cache: Some(1256 * MIB), ..DEFAULT }.shares();
        assert_eq!([shares.tile_cache, shares.block_cache], [0, 1256 * MIB]);
        assert_eq!(shares.server_target, DEFAULT.shares().server_target + 1000 * MIB);
    }
}
