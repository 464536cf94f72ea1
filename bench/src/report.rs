//! The results, as Markdown.

use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use peers::Bulk;

use crate::database::Database;
use crate::workload::{Peer, Work};

const MOST_FILE_BYTES: u64 = 50_000_000;
/// Ten times the rows in at most this many times the time counts as linear.
const MOST_FILE_GROWTH: f64 = 12.0;
const MOST_PARQUET_BYTES: u64 = 150_000_000;
/// Ten times the rows in at most this many times the memory counts as constant.
const MOST_SHEET_GROWTH: f64 = 1.2;

#[derive(Default)]
pub struct Report {
    pub calls: Vec<CallRow>,
    pub relations: Vec<CallRow>,
    pub headline: Vec<HeadlineRow>,
    pub tickets: Vec<HeadlineRow>,
    pub batches: Vec<HeadlineRow>,
    pub exports: Vec<HeadlineRow>,
    pub growth: Vec<GrowthRow>,
    pub scales: Vec<ScaleRow>,
    pub jobs: Vec<HeadlineRow>,
    pub formats: Vec<FormatRow>,
    pub sheets: Vec<SheetRow>,
    /// With generic-dao, and with plain sqlx.
    pub builds: Vec<(Work, [Duration; 2])>,
}

pub struct CallRow {
    database: &'static str,
    work: Work,
    target: Option<(f64, Peer)>,
    ours: Duration,
    peers: Vec<(Peer, Duration, Option<Bulk>)>,
}

/// A workload that has one peer.
pub struct HeadlineRow {
    database: &'static str,
    work: Work,
    peer: &'static str,
    ours: Duration,
    theirs: Duration,
    target: Option<f64>,
}

/// A call's usual time, that with more rows, and that with more tables.
pub struct GrowthRow {
    pub database: &'static str,
    pub call: &'static str,
    pub times: [Duration; 3],
}

/// Time and peak memory at one and at ten million rows.
pub struct ScaleRow {
    pub database: &'static str,
    pub task: &'static str,
    pub small: (Duration, u64),
    pub large: (Duration, u64),
}

/// The time and the file's size for each format, and the peak memory for Parquet.
pub struct FormatRow {
    pub database: &'static str,
    pub table: &'static str,
    pub parquet: (Duration, u64),
    pub csv: (Duration, u64),
    pub memory: u64,
}

/// Time and peak memory at a hundred thousand and at a million rows.
pub struct SheetRow {
    pub database: &'static str,
    pub small: (Duration, u64),
    pub large: (Duration, u64),
}

pub fn median(times: &mut [Duration]) -> Duration {
    times.sort();
    times[times.len() / 2]
}

impl CallRow {
    pub fn new(database: &Database, work: Work) -> Self {
        let target = work.target(database.engine);
        Self { database: database.name(), work, target, ours: Duration::ZERO, peers: Vec::new() }
    }

    /// Without a peer, the time is ours.
    pub fn add(&mut self, peer: Option<Peer>, time: Duration, way: Option<Bulk>) {
        match peer {
            Some(peer) => self.peers.push((peer, time, way)),
            None => self.ours = time,
        }
    }

    fn time_of(&self, wanted: Peer) -> Option<Duration> {
        self.peers.iter().find(|(peer, ..)| *peer == wanted).map(|(_, time, _)| *time)
    }

    fn cells(&self) -> Vec<String> {
        let peers = Peer::ALL
            .map(|peer| self.time_of(peer).map_or("–".into(), |time| compared(self.ours, time)));
        let target = self.target.and_then(|(most, peer)| {
            let is_met = self.ours.div_duration_f64(self.time_of(peer)?) <= most;
            Some(format!("≤ {most:.1} × {}: {}", peer.name(), verdict(is_met)))
        });
        [&[self.work.title().into(), spelt(self.ours)], &peers[..], &[target.unwrap_or_default()]]
            .concat()
    }

    fn ways(&self) -> Vec<String> {
        let spell = |(peer, _, way): &(Peer, _, Option<Bulk>)| match (*way)? {
            Bulk::Values(rows) => Some(format!("{} {rows}", peer.name())),
            Bulk::Unnest => Some(format!("{} `UNNEST`", peer.name())),
            Bulk::Automatic | Bulk::Copy => None,
        };
        self.peers.iter().filter_map(spell).collect()
    }
}

impl HeadlineRow {
    pub fn new(
        database: &Database,
        work: Work,
        peer: &'static str,
        ours: Duration,
        theirs: Duration,
    ) -> Self {
        let target = work
            .only_target()
            .map(|[sqlite, postgres, mariadb]| database.pick(sqlite, postgres, mariadb));
        Self { database: database.name(), work, peer, ours, theirs, target }
    }

    fn cells(&self) -> Vec<String> {
        let is_met = |most| self.ours.div_duration_f64(self.theirs) <= most;
        let target = self.target.map(|most| format!("≤ {most:.1}: {}", verdict(is_met(most))));
        vec![
            self.database.into(),
            self.work.title().into(),
            spelt(self.ours),
            format!("{} {}", self.peer, compared(self.ours, self.theirs)),
            target.unwrap_or_default(),
        ]
    }
}

impl ScaleRow {
    fn cells(&self) -> Vec<String> {
        let cell = |(time, bytes)| format!("{}, {}", spelt(time), megabytes(bytes));
        let growth = self.large.0.div_duration_f64(self.small.0);
        vec![
            self.database.into(),
            self.task.into(),
            cell(self.small),
            cell(self.large),
            verdict(self.small.1.max(self.large.1) < MOST_FILE_BYTES).into(),
            format!("{growth:.1} ×: {}", verdict(growth <= MOST_FILE_GROWTH)),
        ]
    }
}

impl FormatRow {
    fn cells(&self) -> Vec<String> {
        let is_fast = self.parquet.0 <= self.csv.0;
        vec![
            self.database.into(),
            self.table.into(),
            spelt(self.parquet.0),
            format!("{}: {}", compared(self.parquet.0, self.csv.0), verdict(is_fast)),
            format!("{}: {}", megabytes(self.memory), verdict(self.memory < MOST_PARQUET_BYTES)),
            format!("{}, {}", megabytes(self.parquet.1), megabytes(self.csv.1)),
        ]
    }
}

impl SheetRow {
    fn cells(&self) -> Vec<String> {
        let cell = |(time, bytes)| format!("{}, {}", spelt(time), megabytes(bytes));
        let growth = self.large.1 as f64 / self.small.1 as f64;
        let target = format!("{growth:.2} ×: {}", verdict(growth <= MOST_SHEET_GROWTH));
        vec![self.database.into(), cell(self.small), cell(self.large), target]
    }
}

impl GrowthRow {
    fn cell(&self) -> String {
        let [base, rows, tables] = self.times;
        format!(
            "{}; {:.1} ×; {:.1} ×",
            spelt(base),
            rows.div_duration_f64(base),
            tables.div_duration_f64(base)
        )
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let one_peer = ["Database", "Work", "generic-dao", "Peer", "Target"];
        table(f, "Invoices", &one_peer, self.headline.iter().map(HeadlineRow::cells))?;
        table(f, "Tickets", &one_peer, self.tickets.iter().map(HeadlineRow::cells))?;
        for rows in self.calls.chunk_by(|one, next| one.database == next.database) {
            let header = [&["Work", "generic-dao"], &Peer::ALL.map(Peer::name)[..], &["Target"]];
            table(
                f,
                &format!("People on {}", rows[0].database),
                &header.concat(),
                rows.iter().map(CallRow::cells),
            )?;
            let ways: Vec<_> = rows.iter().flat_map(CallRow::ways).collect();
            if !ways.is_empty() {
                writeln!(f, "Rows in each of the peers' bulk statements: {}.\n", ways.join(", "))?;
            }
        }
        let header = ["Database", "Work", "generic-dao", "sqlx", "SeaORM", "Target"];
        let related = self.relations.iter().map(|row| {
            let mut cells = row.cells();
            // Diesel does not take part.
            cells.drain(4..6);
            [vec![row.database.into()], cells].concat()
        });
        table(f, "Relations", &header, related)?;
        table(f, "Batches of people", &one_peer, self.batches.iter().map(HeadlineRow::cells))?;
        table(
            f,
            "Export of a million people",
            &one_peer,
            self.exports.iter().map(HeadlineRow::cells),
        )?;

        let memory = format!("Under {} MB", MOST_FILE_BYTES / 1_000_000);
        let growth = format!("Time grows ≤ {MOST_FILE_GROWTH} ×");
        let header = ["Database", "Work", "A million rows", Work::Large.title(), &memory, &growth];
        table(f, "Memory and growth of files", &header, self.scales.iter().map(ScaleRow::cells))?;

        table(f, "Several jobs", &one_peer, self.jobs.iter().map(HeadlineRow::cells))?;
        let memory = format!("Memory, under {} MB", MOST_PARQUET_BYTES / 1_000_000);
        let header =
            ["Database", "Table", "Parquet", "CSV, no faster", &memory, "Sizes: Parquet, CSV"];
        table(f, Work::Parquet.title(), &header, self.formats.iter().map(FormatRow::cells))?;
        let growth = format!("Memory grows ≤ {MOST_SHEET_GROWTH} ×");
        let header = ["Database", "100,000 rows", "A million rows", &growth];
        table(f, Work::Workbook.title(), &header, self.sheets.iter().map(SheetRow::cells))?;

        let columns =
            Vec::from_iter(self.growth.chunk_by(|one, next| one.database == next.database));
        let header =
            Vec::from_iter(["Call"].into_iter().chain(columns.iter().map(|rows| rows[0].database)));
        let calls =
            columns.first().copied().unwrap_or_default().iter().enumerate().map(|(at, first)| {
                [format!("`{}`", first.call)]
                    .into_iter()
                    .chain(columns.iter().map(|rows| rows[at].cell()))
                    .collect()
            });
        table(f, Work::Growth.title(), &header, calls)?;

        let build = self.builds.iter().map(|&(work, [ours, plain])| {
            let most = if work == Work::Build { 1.5 } else { 1.3 };
            let is_met = ours.div_duration_f64(plain) <= most;
            let target = format!("≤ {most}: {}", verdict(is_met));
            vec![work.title().into(), spelt(ours), compared(ours, plain), target]
        });
        table(f, "Debug build", &["Program", "generic-dao", "sqlx", "Target"], build)
    }
}

/// Writes nothing if there are no rows.
fn table(
    f: &mut Formatter<'_>,
    title: &str,
    header: &[&str],
    rows: impl ExactSizeIterator<Item = Vec<String>>,
) -> fmt::Result {
    if rows.len() == 0 {
        return Ok(());
    }
    writeln!(f, "### {title}\n\n| {} |\n|{}", header.join(" | "), "---|".repeat(header.len()))?;
    for row in rows {
        writeln!(f, "| {} |", row.join(" | "))?;
    }
    writeln!(f)
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "**missed**" }
}

/// A peer's time, and ours divided by it; in bold where we lose.
fn compared(ours: Duration, theirs: Duration) -> String {
    let ratio = ours.div_duration_f64(theirs);
    let mark = if ratio >= 1.005 { "**" } else { "" };
    format!("{} ({mark}{ratio:.2}{mark})", spelt(theirs))
}

fn megabytes(bytes: u64) -> String {
    format!("{:.1} MB", bytes as f64 / 1e6)
}

/// Three digits and a unit.
fn spelt(time: Duration) -> String {
    let (amount, unit) = match time.as_secs_f64() {
        seconds if seconds >= 1.0 => (seconds, "s"),
        seconds if seconds >= 1e-3 => (seconds * 1e3, "ms"),
        seconds => (seconds * 1e6, "µs"),
    };
    let decimals = usize::from(amount < 100.0) + usize::from(amount < 10.0);
    format!("{amount:.decimals$} {unit}")
}
