//! Serves a [`postern_kernel::Kernel`] over HTTP/1.1 and HTTP/2. It turns requests into kernel calls and decides no
//! access.

mod body;
mod connection;
mod incoming;
pub mod respond;
mod server;
mod service;
mod tls;
mod unread;
mod window;

pub use body::Body;
pub use incoming::Incoming;
pub use server::{Limits, serve, serve_tls};
pub use service::{Api, Service};
pub use tls::{Certificates, Tls};

pub type HttpResponse = http::Response<Body>;
