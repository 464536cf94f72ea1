use chrono::{DateTime, NaiveDate, Utc};
use generic_dao::GenericDao;

#[derive(GenericDao)]
#[dao(table = "events")]
struct Event {
    #[dao(id, sql_type(postgresql = "inet"))]
    origin: String,
    #[dao(sql_type())]
    nothing: String,
    #[dao(postgres = "inet")]
    misplaced: String,
    #[dao(unix = "milis")]
    misspelt: DateTime<Utc>,
    #[dao(unix = "seconds", scale = 0)]
    twice: DateTime<Utc>,
    #[dao(file(verbatim, format = "%F"))]
    spelt: NaiveDate,
}

#[derive(GenericDao)]
#[dao(table = "days")]
struct Day {
    #[dao(id, unix = "seconds")]
    day: NaiveDate,
    #[dao(scale = 9)]
    nanos: DateTime<Utc>,
    #[dao(scale = 3, file(implied_decimal))]
    no_point: DateTime<Utc>,
}

fn main() {}
