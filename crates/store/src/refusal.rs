//! Why a bucket refuses a request, where trying again would not help.

use postern_kernel::Problem;

/// It names no bucket, key or credential, so callers may see it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("the bucket is in another region than the server is set up for")]
    WrongRegion,
    #[error("the bucket denies the server access")]
    AccessDenied,
    #[error("the object is archived, and must be restored first")]
    Archived,
    #[error("the object has been deleted")]
    NoSuchObject,
    #[error("the bucket does not exist")]
    NoSuchBucket,
    #[error("the bucket does not accept the server's credentials")]
    BadCredentials,
    #[error("the server's clock is too far from the bucket's")]
    WrongClock,
    #[error("the server's S3 settings are not valid")]
    BadSettings,
}

impl Refusal {
    /// `body` is S3's error document, which an answer to HEAD lacks. A missing key is left to object_store.
    pub(crate) fn of_answer(status: u16, body: &str, in_other_region: bool) -> Option<Self> {
        let code = body.split_once("<Code>").and_then(|(_, rest)| rest.split_once("</Code>")).map(|(code, _)| code);
        Some(match (status, code.unwrap_or_default()) {
            (_, "InvalidObjectState") => Self::Archived,
            (_, "NoSuchBucket") => Self::NoSuchBucket,
            (_, "RequestTimeTooSkewed") => Self::WrongClock,
            (401, _) | (_, "InvalidAccessKeyId" | "SignatureDoesNotMatch" | "ExpiredToken" | "InvalidToken") => {
                Self::BadCredentials
            }
            (301, _) | (_, "IllegalLocationConstraintException" | "InvalidRegionName") => Self::WrongRegion,
            (_, "AuthorizationHeaderMalformed") if body.contains("region") => Self::WrongRegion,
            (400, "") if in_other_region => Self::WrongRegion,
            (403, _) => Self::AccessDenied,
            _ => return None,
        })
    }

    /// The caller can do nothing about it, and the same call works once the operator has mended it.
    pub(crate) fn of_storage(self) -> Problem {
        let code = match self {
            Self::WrongRegion => "storage_wrong_region",
            Self::AccessDenied => "storage_denied",
            Self::Archived => "storage_archived",
            Self::NoSuchObject | Self::NoSuchBucket => "storage_missing",
            Self::BadCredentials | Self::WrongClock | Self::BadSettings => "storage_misconfigured",
        };
        Problem::unavailable(code, format!("File storage cannot be used: {self}"))
    }

    /// One registered file is out of reach, and the service is well.
    pub(crate) fn of_source(self) -> Problem {
        let code = match self {
            Self::WrongRegion => "source_wrong_region",
            Self::AccessDenied => "source_denied",
            Self::Archived => "source_archived",
            Self::NoSuchObject | Self::NoSuchBucket => "source_missing",
            Self::BadCredentials | Self::WrongClock | Self::BadSettings => return self.of_storage(),
        };
        Problem::conflict(code, format!("The file cannot be read at its source: {self}"))
    }
}
