//! One conversation with the relay. lettre's transport would hide which step failed, and wait for QUIT without end.

use std::error::Error;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use lettre::Address;
use lettre::transport::smtp;
use lettre::transport::smtp::authentication::DEFAULT_MECHANISMS;
use lettre::transport::smtp::client::{AsyncSmtpConnection as Connection, Tls};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt};
use lettre::transport::smtp::extension::{ClientId, Extension, MailBodyParameter, MailParameter};
use lettre::transport::smtp::response::Response;
use tokio::net::lookup_host;
use tokio::time::timeout;

use crate::endpoint::Endpoint;
use crate::failure::Failure;
use crate::hello;
use crate::step::Step;

/// A courtesy only: the outcome is known by then.
const QUIT_WAIT: Duration = Duration::from_secs(1);

pub struct Session<'a> {
    endpoint: &'a Endpoint,
    /// The unit of each step's time.
    minute: Duration,
}

impl<'a> Session<'a> {
    pub fn new(endpoint: &'a Endpoint, minute: Duration) -> Self {
        Self { endpoint, minute }
    }

    pub async fn deliver(&self, from: &Address, to: &Address, content: &[u8]) -> Result<(), Failure> {
        let (mut connection, name) = self.connect().await?;
        let upgrade = match &self.endpoint.tls {
            Tls::Required(trust) => Some(trust),
            Tls::Opportunistic(trust) if connection.can_starttls() => Some(trust),
            _ => None,
        };
        if let Some(trust) = upgrade {
            self.run(Step::StartTls, connection.starttls(trust.clone(), &name)).await?;
        }
        let outcome = self.transfer(&mut connection, from, to, content).await;
        let _ = timeout(QUIT_WAIT, connection.abort()).await;
        outcome
    }

    /// To the first of the host's addresses that can be reached.
    async fn connect(&self) -> Result<(Connection, ClientId), Failure> {
        let Endpoint { host, port, tls, own_name, .. } = self.endpoint;
        let found = self.in_time(Step::Connect, lookup_host((host.as_str(), *port))).await?;
        let addresses: Vec<SocketAddr> = found.map_err(|error| Failure::temporary(Step::Connect, error))?.collect();
        let mut failure = Failure::temporary(Step::Connect, "its name has no address");
        for address in addresses {
            let name = own_name.clone().unwrap_or_else(|| hello::address_towards(address));
            let trust = if let Tls::Wrapper(trust) = tls { Some(trust.clone()) } else { None };
            let limit = Some(self.minute * Step::Connect.minutes());
            let opening = Connection::connect_tokio1(address, limit, &name, trust, None);
            let error = match self.in_time(Step::Greeting, opening).await? {
                Ok(connection) => return Ok((connection, name)),
                Err(error) => error,
            };
            let Some(cause) = error.source().and_then(|cause| cause.downcast_ref::<io::Error>()) else {
                return Err(Failure::of(Step::Greeting, &error));
            };
            failure = Failure::of(Step::Connect, &error);
            // This is how TLS fails. What the next address says would only hide it.
            if cause.kind() == io::ErrorKind::InvalidData {
                break;
            }
        }
        Err(failure)
    }

    async fn transfer(
        &self,
        connection: &mut Connection,
        from: &Address,
        to: &Address,
        content: &[u8],
    ) -> Result<(), Failure> {
        if let Some(login) = &self.endpoint.login {
            self.run(Step::Login, connection.auth(DEFAULT_MECHANISMS, login)).await?;
        }
        let sender = Mail::new(Some(from.clone()), mail_parameters(connection, from, to)?);
        self.expect(Step::Sender, 2, connection.command(sender)).await?;
        self.expect(Step::Recipient, 2, connection.command(Rcpt::new(to.clone(), Vec::new()))).await?;
        self.expect(Step::Data, 3, connection.command(Data)).await?;
        self.expect(Step::Content, 2, connection.message(content)).await
    }

    /// To lettre, 2xx and 3xx are the same.
    async fn expect(
        &self,
        step: Step,
        first_digit: u16,
        exchange: impl Future<Output = Result<Response, smtp::Error>>,
    ) -> Result<(), Failure> {
        match u16::from(self.run(step, exchange).await?.code()) {
            code if code / 100 == first_digit => Ok(()),
            code => Err(Failure::temporary(step, format!("the relay answered {code}, which does not belong here"))),
        }
    }

    async fn run<T>(&self, step: Step, work: impl Future<Output = Result<T, smtp::Error>>) -> Result<T, Failure> {
        self.in_time(step, work).await?.map_err(|error| Failure::of(step, &error))
    }

    async fn in_time<T>(&self, step: Step, work: impl Future<Output = T>) -> Result<T, Failure> {
        let late = |_| Failure::temporary(step, "the relay did not answer in time");
        timeout(self.minute * step.minutes(), work).await.map_err(late)
    }
}

/// All of a mail can be put in ASCII, but for what stands before an address's `@`.
fn mail_parameters(connection: &Connection, from: &Address, to: &Address) -> Result<Vec<MailParameter>, Failure> {
    const LACKING: &str = "the address has letters outside ASCII before its @, and the relay lacks SMTPUTF8";
    let offers = |extension| connection.server_info().supports_feature(extension);
    match (from.user().is_ascii(), to.user().is_ascii()) {
        (true, true) => Ok(Vec::new()),
        _ if offers(Extension::SmtpUtfEight) => {
            let body = offers(Extension::EightBitMime).then_some(MailParameter::Body(MailBodyParameter::EightBitMime));
            Ok([MailParameter::SmtpUtfEight].into_iter().chain(body).collect())
        }
        (_, false) => Err(Failure::permanent(Step::Recipient, LACKING)),
        // The sender is a setting.
        (false, true) => Err(Failure::temporary(Step::Sender, LACKING)),
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncWriteExt;
    use tokio::net::TcpListener;

    use super::*;

    #[tokio::test]
    async fn a_relay_that_falls_silent_is_given_up_at_that_step() {
        let answers = ["220 Hello\r\n", "250 relay\r\n", "250 OK\r\n", "250 OK\r\n", "354 Go on\r\n"];
        let steps = [Step::Greeting, Step::Greeting, Step::Sender, Step::Recipient, Step::Data, Step::Content];
        let silent_at = async |(answered, step): (usize, Step)| {
            let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
            let endpoint = Endpoint::parse(&format!("smtp://{}", listener.local_addr().unwrap()), None).unwrap();
            let relay = async {
                let (mut socket, _) = listener.accept().await.unwrap();
                socket.write_all(answers[..answered].concat().as_bytes()).await.unwrap();
                socket
            };
            let session = Session::new(&endpoint, Duration::from_millis(500));
            let address = "ana@example.org".parse().unwrap();
            let (outcome, _open) = tokio::join!(session.deliver(&address, &address, b"Hello"), relay);
            assert_eq!(outcome, Err(Failure::temporary(step, "the relay did not answer in time")));
        };
        futures_util::future::join_all(steps.into_iter().enumerate().map(silent_at)).await;
    }
}
