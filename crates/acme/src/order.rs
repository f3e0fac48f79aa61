//! From an account to a certificate.

use std::time::Duration;

use instant_acme::{
    Account, AuthorizationStatus, ChallengeType, Error, Identifier, NewAccount, NewOrder, Order, OrderStatus, Problem,
    RetryPolicy,
};

use crate::transport::Transport;
use crate::{Cause, Failure};

const POLLING: RetryPolicy = RetryPolicy::new().backoff(1.5).timeout(Duration::from_secs(120));

/// A way to prove that the domain is ours.
#[derive(Clone, Copy)]
pub enum Challenge {
    TlsAlpn,
    Http,
}

impl Challenge {
    fn kind_and_port(self) -> (ChallengeType, u16) {
        match self {
            Self::TlsAlpn => (ChallengeType::TlsAlpn01, 443),
            Self::Http => (ChallengeType::Http01, 80),
        }
    }
}

/// Keeps what an order makes on its way.
pub trait Keeper: Sync {
    /// Holds the account's private key.
    fn save_account(&self, account: &[u8]) -> impl Future<Output = Result<(), Failure>> + Send;
    /// Returns once the challenge would be answered.
    fn publish_challenge(&self, key_authorization: &str) -> impl Future<Output = Result<(), Failure>> + Send;
}

pub struct Authority {
    directory: String,
    contact: Option<String>,
    transport: Transport,
}

impl Authority {
    /// Sends nothing yet. `roots`, in PEM, are trusted for the directory beside the system's.
    pub fn new(directory: &str, email: Option<&str>, roots: Option<&[u8]>) -> Result<Self, String> {
        let url = reqwest::Url::parse(directory).ok();
        let url = url.filter(|url| url.scheme() == "https" && url.as_str().parse::<http::Uri>().is_ok());
        let directory = url.ok_or("the ACME directory must be an https URL")?.into();
        let parse = |pem| reqwest::Certificate::from_pem_bundle(pem).ok().filter(|roots| !roots.is_empty());
        let roots = roots.map_or(Some(Vec::new()), parse).ok_or("the ACME root is not a certificate in PEM")?;
        let transport = Transport::new(roots).map_err(
            |_| "no root certificate could be loaded: install the system's, or name a sound one with --acme-root",
        )?;
        Ok(Self { directory, contact: email.map(|address| format!("mailto:{address}")), transport })
    }

    pub fn directory(&self) -> &str {
        &self.directory
    }

    /// Returns the chain and a new private key, in PEM. Without a usable `account` it opens one, which accepts the
    /// authority's terms.
    pub async fn order(
        &self,
        domain: &str,
        challenges: &[Challenge],
        account: Option<&[u8]>,
        keeper: &impl Keeper,
    ) -> Result<String, Failure> {
        let ordered = match self.order_as(account, domain, challenges, keeper).await {
            Err(failure) if failure.cause == Cause::Account && account.is_some() => {
                self.order_as(None, domain, challenges, keeper).await
            }
            ordered => ordered,
        };
        let retry_after = self.transport.take_retry_after();
        ordered.map_err(|failure| Failure { retry_after, ..failure })
    }

    /// An order dies with its first failed challenge, so each kind gets an order of its own.
    async fn order_as(
        &self,
        account: Option<&[u8]>,
        domain: &str,
        challenges: &[Challenge],
        keeper: &impl Keeper,
    ) -> Result<String, Failure> {
        let (account, names) = (self.account(account, keeper).await?, [Identifier::Dns(domain.into())]);
        let mut findings = Vec::new();
        for (kind, port) in challenges.iter().map(|challenge| challenge.kind_and_port()) {
            let mut order = account.new_order(&NewOrder::new(&names)).await?;
            match validate(&mut order, kind, keeper).await {
                Ok(()) => {
                    let key = order.finalize().await?;
                    return Ok(format!("{}\n{key}", order.poll_certificate(&POLLING).await?));
                }
                Err(failure) if failure.cause == Cause::Validation => findings.push(format!("port {port}: {failure}")),
                Err(failure) => return Err(failure),
            }
        }
        let advice = "check that the domain points to this machine, and that port 443 or 80 is open to the internet";
        let message = format!("the authority did not reach this server: {advice} ({})", findings.join("; "));
        Err(Failure::new(Cause::Validation, message))
    }

    async fn account(&self, saved: Option<&[u8]>, keeper: &impl Keeper) -> Result<Account, Failure> {
        let builder = Account::builder_with_http(Box::new(self.transport.clone()));
        let contact: Vec<&str> = self.contact.as_deref().into_iter().collect();
        if let Some(credentials) = saved.and_then(|saved| serde_json::from_slice(saved).ok()) {
            let account = builder.from_credentials(credentials).await?;
            if !contact.is_empty() {
                // The setting may have changed. That is no reason to go without a certificate.
                let _ = account.update_contacts(&contact).await;
            }
            return Ok(account);
        }
        let wanted = NewAccount { contact: &contact, terms_of_service_agreed: true, only_return_existing: false };
        let (account, credentials) = builder.create(&wanted, self.directory.clone(), None).await?;
        keeper.save_account(&serde_json::to_vec(&credentials).map_err(Error::from)?).await?;
        Ok(account)
    }
}

async fn validate(order: &mut Order, kind: ChallengeType, keeper: &impl Keeper) -> Result<(), Failure> {
    // One name has one authorization, which may be valid still from an earlier order.
    if let Some(mut authorization) = order.authorizations().next().await.transpose()?
        && authorization.status == AuthorizationStatus::Pending
    {
        let not_offered = || Failure::new(Cause::Validation, "the authority offers no challenge there");
        let mut challenge = authorization.challenge(kind).ok_or_else(not_offered)?;
        keeper.publish_challenge(challenge.key_authorization().as_str()).await?;
        // An authority that checks quickly answers with what it found.
        challenge.set_ready().await.map_err(finding_or_failure)?;
    }
    let of_order = match order.poll_ready(&POLLING).await {
        Ok(OrderStatus::Ready) => return Ok(()),
        Ok(_) => Failure::new(Cause::Validation, "the authority gave no reason"),
        Err(error @ (Error::Api(_) | Error::Timeout(_))) => finding_or_failure(error),
        Err(error) => return Err(error.into()),
    };
    // The challenge knows the reason, where the order often does not.
    Err(match problem_of_challenge(order).await {
        Ok(Some(problem)) => Failure::of_validation(&problem),
        Err(failure) if failure.cause == Cause::RateLimit => failure,
        _ => of_order,
    })
}

/// The transport has taken out the refused requests, so a problem here is one of the challenge or of its order.
fn finding_or_failure(error: Error) -> Failure {
    match error {
        Error::Api(problem) => Failure::of_validation(&problem),
        other => other.into(),
    }
}

async fn problem_of_challenge(order: &mut Order) -> Result<Option<Problem>, Failure> {
    let mut authorizations = order.authorizations();
    let Some(mut authorization) = authorizations.next().await.transpose()? else { return Ok(None) };
    Ok(authorization.refresh().await?.challenges.iter().find_map(|challenge| challenge.error.clone()))
}
