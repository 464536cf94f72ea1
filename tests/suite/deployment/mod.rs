//! The set-ups of `docs/deployment.md`, each with real servers.

mod own_pool;
mod pgbouncer;
mod replica;
mod settings;
mod time_zone;
mod tls;
