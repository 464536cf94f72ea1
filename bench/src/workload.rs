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
    Export,
    ExportView,
    ExportLarge,
    Build,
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
            Self::Export => "Table",
            Self::ExportView => "Keyless view",
            Self::ExportLarge => "Ten million rows",
            Self::Build => "Debug build",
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
            _ => return None,
        })
    }

    /// The calls of one round. Bulk inserts, which depend on the contender, are not among them.
    pub fn calls(self) -> Vec<Call> {
        // Scattered, and far enough from the end for the widest range.
        let keys = |count: i64| (0..count).map(|n| 1 + n * 7919 % (TABLE_ROWS - 500));
        match self {
            Self::Get | Self::GetUntested => keys(200).map(Call::Get).collect(),
            Self::Concurrent => keys(TASKS as i64 * 20).map(Call::Get).collect(),
            Self::Read1 => keys(200).map(|id| Call::Between((id, id))).collect(),
            Self::Read100 => keys(50).map(|id| Call::Between((id, id + 99))).collect(),
            Self::ReadAll => vec![Call::All; 2],
            Self::Page => keys(30).map(|id| Call::Page((id, id + 499), 40)).collect(),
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
