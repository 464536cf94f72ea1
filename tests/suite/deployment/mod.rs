//! The set-ups of `docs/deployment.md`, each with real servers.

mod pgbouncer;
mod replica;
mod settings;
mod tls;
