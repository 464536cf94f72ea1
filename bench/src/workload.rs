//! What is measured, and the targets.

use clap::ValueEnum;
use peers::{Call, Engine, NewPerson, Person};

pub const TABLE_ROWS: i64 = 10_000;
pub const TASKS: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Work {
    Get,
    GetUntested,
    #[value(name = "read-1")]
    Read1,
    #[value(name = "read-100")]
    Read100,
    ReadAll,
    Page,
    Children,
    Concurrent,
    Insert,
    Update,
    InsertMany,
    InsertCopy,
    UpdateMany,
    UpsertMany,
    GetInline,
    #[value(name = "read-1-inline")]
    Read1Inline,
    #[value(name = "read-100-inline")]
    Read100Inline,
    PageInline,
    Join,
    Nested,
    Report,
    Export,
    ExportView,
    ExportInvoices,
    ImportInvoices,
    ExportTickets,
    ImportTickets,
    ReadInvoices,
    GetAfterQuiet,
    Large,
    Jobs,
    Parquet,
    Workbook,
    Growth,
    Build,
    BuildRelated,
}

/// A peer, by its place after generic-dao among the contenders.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Peer {
    Sqlx = 1,
    SeaOrm,
    Diesel,
    DieselAsync,
}

impl Peer {
    pub const ALL: [Self; 4] = [Self::Sqlx, Self::SeaOrm, Self::Diesel, Self::DieselAsync];

    pub fn name(self) -> &'static str {
        match self {
            Self::Sqlx => "sqlx",
            Self::SeaOrm => "SeaORM",
            Self::Diesel => "Diesel",
            Self::DieselAsync => "diesel-async",
        }
    }
}

impl Work {
    pub fn title(self) -> &'static str {
        match self {
            Self::Get => "Get by key, default pools",
            Self::GetUntested => "Get by key",
            Self::Read1 => "Read 1 row",
            Self::Read100 => "Read 100 rows",
            Self::ReadAll => "Read 10,000 rows",
            Self::Page => "Filtered page with total",
            Self::Children => "100 parents, 1,000 children",
            Self::Concurrent => "Get by key, 64 tasks",
            Self::Insert => "Insert 1 row",
            Self::Update => "Update 1 row",
            Self::InsertMany => "Insert 10,000 rows",
            Self::InsertCopy => "Insert 10,000 rows, peers by `COPY`",
            Self::UpdateMany => "Update 10,000 rows",
            Self::UpsertMany => "Upsert 10,000 rows",
            Self::GetInline => "Get by key, `inline_reads`",
            Self::Read1Inline => "Read 1 row, `inline_reads`",
            Self::Read100Inline => "Read 100 rows, `inline_reads`",
            Self::PageInline => "Filtered page with total, `inline_reads`",
            Self::Join => "1,000 sales with their customers",
            Self::Nested => "100 customers, 1,000 sales, 4,000 lines",
            Self::Report => "10,000 sales grouped by country",
            Self::Export => "Export a table",
            Self::ExportView => "Export a keyless view",
            Self::ExportInvoices | Self::ExportTickets => "Export a million rows",
            Self::ImportInvoices | Self::ImportTickets => "Import a million rows",
            Self::ReadInvoices => "Read 10,000 rows",
            Self::GetAfterQuiet => "Get by key after 30 ms of quiet",
            Self::Large => "Ten million rows",
            Self::Jobs => "Export fifteen views with two jobs",
            Self::Parquet => "A million rows to Parquet",
            Self::Workbook => "Invoices to a workbook",
            Self::Growth => "Ten times the rows, and ten times the tables",
            Self::Build => "100 entities of 12 fields",
            Self::BuildRelated => "The same with two relations each",
        }
    }

    /// The most that our time may be, as a share of a peer's.
    pub fn target(self, engine: Engine) -> Option<(f64, Peer)> {
        Some(match (self, engine) {
            (Self::Get, _) => (0.9, Peer::Sqlx),
            (Self::ReadAll, Engine::Sqlite) => (0.8, Peer::Diesel),
            (Self::InsertMany, Engine::Sqlite) => (0.7, Peer::Diesel),
            (Self::InsertMany, Engine::Postgres) => (0.8, Peer::Sqlx),
            (Self::ReadAll | Self::InsertMany, _) => (1.0, Peer::Sqlx),
            (Self::Update, Engine::MariaDb) => (1.2, Peer::Sqlx),
            (Self::Join | Self::Nested | Self::Report, _) => (1.0, Peer::Sqlx),
            _ if self.is_inline() => (1.2, Peer::Diesel),
            _ => return None,
        })
    }

    /// The same for the workloads that have one peer, on SQLite, PostgreSQL and MariaDB.
    pub fn only_target(self) -> Option<[f64; 3]> {
        Some(match self {
            Self::Export => [0.6, 1.0, 1.0],
            Self::ExportInvoices | Self::ExportTickets => [0.4, 0.7, 1.0],
            Self::ImportInvoices | Self::ImportTickets => [0.7, 1.0, 1.2],
            Self::ReadInvoices => [0.3, 0.8, 0.8],
            Self::GetAfterQuiet => [1.0; 3],
            Self::Jobs => [0.7; 3],
            _ => return None,
        })
    }

    /// Whether generic-dao reads on the caller's thread, which it can on SQLite.
    pub fn is_inline(self) -> bool {
        matches!(self, Self::GetInline | Self::Read1Inline | Self::Read100Inline | Self::PageInline)
    }

    /// The calls of one round. Bulk inserts, which depend on the contender, are not among them.
    pub fn calls(self) -> Vec<Call> {
        // Scattered, and far enough from the end for the widest range.
        let keys = |count: i64| (0..count).map(|n| 1 + n * 7919 % (TABLE_ROWS - 500));
        match self {
            Self::Get | Self::GetUntested | Self::GetInline => keys(200).map(Call::Get).collect(),
            Self::Concurrent => keys(TASKS as i64 * 20).map(Call::Get).collect(),
            Self::Read1 | Self::Read1Inline => {
                keys(200).map(|id| Call::Between((id, id))).collect()
            }
            Self::Read100 | Self::Read100Inline => {
                keys(50).map(|id| Call::Between((id, id + 99))).collect()
            }
            Self::ReadAll => vec![Call::All; 2],
            Self::Page | Self::PageInline => {
                keys(30).map(|id| Call::Page((id, id + 499), 40)).collect()
            }
            Self::Children => keys(10).map(|id| Call::WithOrders((id, id + 99))).collect(),
            Self::Insert => keys(20).map(|n| Call::Insert(new_person(n))).collect(),
            Self::Update => (1..=20).map(|id| Call::Update(changed_person(id))).collect(),
            _ => Vec::new(),
        }
    }
}

pub fn new_person(n: i64) -> NewPerson {
    NewPerson {
        name: format!("Person number {n}"),
        email: (n % 5 > 0).then(|| format!("person{n}@example.com")),
        score: (n * 37 % 100_000) as f64 / 100.0,
        age: 18 + (n % 60) as i32,
    }
}

fn changed_person(id: i64) -> Person {
    let NewPerson { name, email, score, age } = new_person(id + 1);
    Person { id, name, email, score, age }
}
