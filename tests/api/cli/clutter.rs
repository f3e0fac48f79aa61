//! What a shared folder leaves out.

use crate::harness::program::Home;
use crate::harness::*;

#[tokio::test]
async fn bins_snapshots_and_lock_files_are_left_out_at_any_depth() {
    let home = Home::new();
    let folders = ["$Recycle.Bin", "#recycle", "a/b/@eaDir", "a/RECYCLER", "lost+found", "a/.Trash-1000", "@Recycle"];
    let files = ["a/plan.DWL2", "a/~WRL0001.tmp", "a/site.shp.PC.1.2.sr.lock"];
    let kept = ["a/Recycled/volume.txt", "Cargo.lock", "recycle.txt"];
    folders.iter().for_each(|folder| home.write(&format!("job/{folder}/old/quote.txt"), CONTENT));
    files.iter().chain(&kept).for_each(|file| home.write(&format!("job/{file}"), CONTENT));
    let share = async |paths: &[&str]| home.postern(&[&["share", "--no-serve", "--json"], paths].concat()).await;
    let count = async |link: Value| {
        home.postern(&[
            "op",
            "share.browse",
            &json!({"token": link["token"], "password": link["password"]}).to_string(),
        ])
        .await
        .json()["total_files"]
            .take()
    };

    let whole = share(&["job"]).await;
    for name in folders.iter().chain(&files) {
        assert!(whole.stderr.contains(&format!("Left out job/{name}:")), "{name}: {whole:?}");
    }
    assert_eq!(count(whole.json()).await, kept.len());
    // As a shell expands `job/*`.
    assert_eq!(count(share(&["job/#recycle", "job/Cargo.lock", "job/recycle.txt"]).await.json()).await, 2);
    assert_eq!(count(share(&["job/#recycle"]).await.json()).await, 1);
}
