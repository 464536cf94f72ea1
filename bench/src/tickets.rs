//! A table of the types that invoices lack: a newtype, enums, bytes, JSON, a list and a Unix time.

use anyhow::Result;
use chrono::{DateTime, Utc};
use generic_dao::Json;
use generic_dao::prelude::*;
use serde::{Deserialize, Serialize};

use crate::database::Database;

#[derive(DaoValue)]
pub struct TicketId(i64);

#[derive(DaoValue)]
#[dao(rename_all = "lowercase")]
enum State {
    Open,
    Waiting,
    Closed,
}

#[derive(DaoValue)]
#[dao(repr = "int")]
enum Priority {
    Low = 0,
    Normal = 1,
    High = 2,
}

#[derive(Serialize, Deserialize)]
struct Details {
    channel: String,
    replies: u32,
    billable: bool,
}

#[derive(GenericDao)]
#[dao(table = "tickets")]
pub struct Ticket {
    #[dao(id)]
    id: TicketId,
    subject: String,
    state: State,
    priority: Priority,
    digest: Vec<u8>,
    details: Json<Details>,
    tags: Vec<String>,
    #[dao(unix = "seconds")]
    opened: DateTime<Utc>,
    hours: f32,
}

/// Makes the table anew, with the keys from 1 to `rows`.
pub async fn fill(database: &Database, rows: u64) -> Result<()> {
    empty(database).await?;
    // Bytes that are printable, because not every client can write others to a text file.
    let digest = database.pick(
        "CAST(printf('%016x%016x', n * 25214903917, n * 2654435761) AS BLOB)",
        "md5(n::text)::bytea",
        "md5(n)",
    );
    let details = r#"'{"billable":' || CASE WHEN n % 4 = 0 THEN 'true' ELSE 'false' END
        || ',"channel":"mailbox ' || (n % 12) || '","replies":' || (n % 30) || '}'"#;
    let in_json = r#"'["team-' || (n % 9) || '","product-' || (n % 250) || '"]'"#;
    let tags = database.pick(in_json, "ARRAY['team-' || n % 9, 'product-' || n % 250]", in_json);
    let insert = format!(
        "INSERT INTO tickets SELECT n, 'Question about order ' || (n * 31 % 100000),
             CASE n % 5 WHEN 0 THEN 'open' WHEN 1 THEN 'waiting' ELSE 'closed' END, n % 3, {digest},
             ({details}){cast}, {tags}, 1600000000 + n * 17, n % 400 / 10.0
         FROM {series}",
        cast = database.pick("", "::jsonb", ""),
        series = database.series(1, rows),
    );
    database.referee.script(&insert).await?;
    database.settle("tickets").await
}

pub async fn empty(database: &Database) -> Result<()> {
    let (id, text, bytes, json, list, single) = database.pick(
        ("INTEGER", "TEXT", "BLOB", "TEXT", "TEXT", "REAL"),
        ("BIGINT", "TEXT", "BYTEA", "JSONB", "TEXT[]", "REAL"),
        ("BIGINT", "VARCHAR(100)", "VARBINARY(32)", "JSON", "JSON", "FLOAT"),
    );
    let columns = format!(
        "id {id} PRIMARY KEY, subject {text} NOT NULL, state {text} NOT NULL, priority INTEGER NOT NULL,
         digest {bytes} NOT NULL, details {json} NOT NULL, tags {list} NOT NULL, opened BIGINT NOT NULL,
         hours {single} NOT NULL"
    );
    database.replace_table("tickets", &columns).await
}
