//! Shares a GeoTIFF, opens the link as its recipient, and revokes it.
//!
//! Usage: `share BASE_URL PROJECT_ID FILE`, with the token in `POSTERN_TOKEN`.

use postern_client::types::*;
use postern_client::{Client, Error};

const PASSWORD: &str = "correct horse";

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [base_url, project_id, file] = arguments.as_slice() else {
        return Err("usage: share BASE_URL PROJECT_ID FILE".into());
    };
    let owner = Client::new(base_url)?.with_api_key(std::env::var("POSTERN_TOKEN")?);
    let item: ItemsCreateOutput = serde_json::from_value(owner.upload(project_id, file).await?)?;
    let mut create = ShareLinkCreateInput::new(ShareLinkCreateInputTargetType::Item, &item.id, Some(PASSWORD.into()));
    create.expires_in_days = 7.into();
    let link = owner.call(&create).await?;

    let recipient = Client::new(base_url)?;
    let validate = ShareLinkValidateInput { token: link.token.into(), password: PASSWORD.into(), ..Default::default() };
    assert_eq!(recipient.call(&validate).await?.target_type, link.target_type);

    let (token, password) = (validate.token.clone(), validate.password.clone());
    let map = ShareTilejsonInput { token: token.clone(), password: password.clone(), ..Default::default() };
    assert_eq!(recipient.call(&map).await?.tilejson, "3.0.0");
    let tile = recipient.call(&ShareTileRenderInput { token, password, ..ShareTileRenderInput::new(0, 0, 0) }).await?;
    assert!(tile.starts_with(b"\x89PNG"));

    owner.call(&ShareLinkRevokeInput::new(link.id)).await?;
    match recipient.call(&validate).await {
        Err(Error::Problem(problem)) if problem.status == 401 => println!("Shared, drawn and revoked: {problem}"),
        other => return Err(format!("the revoked link gave {other:?}").into()),
    }
    Ok(())
}
