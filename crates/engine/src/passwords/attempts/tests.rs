use postern_store::{DatabaseUrl, Json, Permission, TargetType};

use super::*;
use crate::settings::PasswordAlgorithm;
use crate::work::WorkQueue;

fn link_with(password_hash: String) -> AttemptTarget {
    let link = Link {
        id: "link".into(),
        organization_id: String::new(),
        project_id: String::new(),
        target_type: TargetType::Item,
        target_id: String::new(),
        permission: Permission::View,
        browse: false,
        shows: Default::default(),
        label: None,
        slug: None,
        password_hash: Some(password_hash),
        wrong_attempts: Json::default(),
        expires_at: None,
        max_views: None,
        max_downloads: None,
        allowed_emails: None,
        grant_ttl_seconds: None,
        grant_epoch: 0,
        token_epoch: 0,
        purge_target: false,
        has_area: false,
        max_zoom: None,
        watermark: None,
        budget: None,
        notify: false,
        access_count: 0,
        download_count: 0,
        last_accessed_at: None,
        revoked_at: None,
        created_by: None,
        created_at: Timestamp::now(),
    };
    AttemptTarget::Link(Arc::new(ResolvedLink {
        key_hash: Vec::new(),
        link,
        key_epoch: 0,
        key_used_at: None,
        recipient_id: None,
        recipient_email: None,
        recipient_revoked_at: None,
        policy: Default::default(),
        monthly_budget: None,
        target_deleted_at: None,
        target_expires_at: None,
        item_revision: None,
    }))
}

#[tokio::test]
async fn a_full_hashing_queue_counts_no_password_that_may_be_right() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(&DatabaseUrl::in_folder(folder.path())).await.unwrap();
    let mut hasher = Hasher::new(PasswordAlgorithm::Bcrypt, 4);
    hasher.checking = WorkQueue::new("one at a time", 1, 0);
    let (hasher, right) = (Arc::new(hasher), Password::of("the right one"));
    let (target, attempts) = (
        link_with(hasher.hash(right.clone()).await.unwrap()),
        Attempts::new(store, Clock::default(), Arc::clone(&hasher)),
    );

    let (release, held) = std::sync::mpsc::channel::<()>();
    let occupy = hasher.checking.run(move || Ok(held.recv()));
    let present = async {
        for _ in 0..2 * MOST_WRONG {
            assert_eq!(attempts.try_password(target.clone(), right.clone(), None).await.unwrap_err().status(), 503);
        }
        drop(release);
    };
    let _ = tokio::join!(biased; occupy, present);
    assert!(attempts.try_password(target, right, None).await.unwrap());
}
