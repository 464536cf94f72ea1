//! Times the libraries' calls, in interleaved rounds, and checks that their results agree.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use peers::{Answer, Bulk, Call, Checkout, Contender, Engine, NewPerson, Pending};
use tokio::runtime::Handle;

use crate::database::Database;
use crate::report::{CallRow, Report, median};
use crate::workload::{Peer, TABLE_ROWS, TASKS, Work, new_person};
use crate::{Arguments, ours};

const ROUNDS: usize = 21;
/// The rounds that a way of inserting gets to show whether it is a peer's fastest.
const TRIAL_ROUNDS: usize = 5;

struct Entrant {
    /// `None` is generic-dao.
    peer: Option<Peer>,
    contender: Box<dyn Contender>,
    calls: Vec<Call>,
    times: Vec<Duration>,
}

impl Entrant {
    fn name(&self) -> &'static str {
        self.peer.map_or("generic-dao", Peer::name)
    }
}

pub async fn measure(
    database: &Database,
    arguments: &Arguments,
    report: &mut Report,
) -> Result<()> {
    for &work in Work::value_variants().iter().filter(|&&work| arguments.wants(work)) {
        let in_bulk = work == Work::InsertMany
            || work == Work::InsertCopy && database.engine == Engine::Postgres;
        let is_elsewhere = work.is_inline() && database.engine != Engine::Sqlite;
        if is_elsewhere || !in_bulk && work.calls().is_empty() {
            continue;
        }
        eprintln!("{}: {}", database.name(), work.title());
        database.fill(TABLE_ROWS as u64).await?;
        let mut entrants = connect(database, work, arguments.alone).await?;
        if in_bulk {
            let rows: Arc<[_]> = (1..=TABLE_ROWS).map(new_person).collect();
            for entrant in &mut entrants {
                let way = fastest_way(database, work, &*entrant.contender, &rows).await?;
                entrant.calls.extend(way.map(|way| Call::InsertMany(Arc::clone(&rows), way)));
            }
            entrants.retain(|entrant| !entrant.calls.is_empty());
        }
        race(database, work, &mut entrants, arguments.rounds(ROUNDS)).await?;

        let mut row = CallRow::new(database, work);
        for mut entrant in entrants {
            let time = median(&mut entrant.times) / entrant.calls.len() as u32;
            let way = match entrant.calls[0] {
                Call::InsertMany(_, way) => Some(way),
                _ => None,
            };
            row.add(entrant.peer, time, way);
        }
        report.calls.push(row);
    }
    Ok(())
}

async fn connect(database: &Database, work: Work, alone: bool) -> Result<Vec<Entrant>> {
    let (engine, url) = (database.engine, &database.url);
    let checkout = if work == Work::Get { Checkout::Tested } else { Checkout::Untested };
    let entrant =
        |peer, contender| Entrant { peer, contender, calls: work.calls(), times: Vec::new() };
    let mut entrants = vec![entrant(None, ours::connect(url, work.is_inline()).await?)];
    for peer in Peer::ALL.into_iter().filter(|_| !alone) {
        let contender = match peer {
            Peer::Sqlx => Some(Box::new(peers::connect_sqlx(engine, url, checkout).await?) as _),
            Peer::SeaOrm => Some(peers::connect_sea_orm(engine, url, checkout).await?),
            Peer::Diesel => peers::connect_diesel(engine, url, checkout)?,
            Peer::DieselAsync => Some(peers::connect_diesel_async(engine, url, checkout)?),
        };
        entrants.extend(contender.map(|contender| entrant(Some(peer), contender)));
    }
    Ok(entrants)
}

/// Tries each of the contender's ways that the workload allows.
async fn fastest_way(
    database: &Database,
    work: Work,
    contender: &dyn Contender,
    rows: &Arc<[NewPerson]>,
) -> Result<Option<Bulk>> {
    let is_allowed = |way: &Bulk| match way {
        Bulk::Automatic => true,
        // A round trip for each row is no way to a server.
        Bulk::Values(1) if database.engine != Engine::Sqlite => false,
        way => (*way == Bulk::Copy) == (work == Work::InsertCopy),
    };
    let ways = contender.bulk_ways().into_iter().filter(is_allowed);
    let mut trials: Vec<_> = ways.map(|way| (way, Vec::new())).collect();
    if trials.len() < 2 {
        return Ok(trials.pop().map(|(way, _)| way));
    }
    for _ in 0..TRIAL_ROUNDS {
        for (way, times) in &mut trials {
            let calls = [Call::InsertMany(Arc::clone(rows), *way)];
            times.push(round(database, work, contender, &calls).await?.0);
        }
    }
    let medians = trials.into_iter().map(|(way, mut times)| (way, median(&mut times)));
    Ok(medians.min_by_key(|(_, time)| *time).map(|(way, _)| way))
}

async fn race(
    database: &Database,
    work: Work,
    entrants: &mut [Entrant],
    rounds: usize,
) -> Result<()> {
    let mut expected = None;
    let mut order: Vec<_> = (0..entrants.len()).collect();
    // A new order each round, so that nobody always runs in the wake of the same contender.
    let mut random = fastrand::Rng::with_seed(1);
    // The first round opens connections and prepares statements, and does not count.
    for number in 0..=rounds {
        random.shuffle(&mut order);
        for &place in &order {
            let entrant = &mut entrants[place];
            let (time, mut answers) = round(database, work, &*entrant.contender, &entrant.calls)
                .await
                .with_context(|| format!("{} failed", entrant.name()))?;
            if number > 0 {
                entrant.times.push(time);
            }
            if number > 0 && number < rounds {
                continue;
            }
            answers.push(database.referee.prepare(&Call::All).await?);
            let mut text = String::new();
            answers.iter().for_each(|answer| answer.spell(&mut text));
            let (first, expected) = expected.get_or_insert_with(|| (entrant.name(), text.clone()));
            let difference = text.lines().zip(expected.lines()).find(|(one, other)| one != other);
            ensure!(text == *expected, "{} and {first} disagree: {difference:?}", entrant.name());
        }
    }
    Ok(())
}

type Answers = Vec<Box<dyn Answer>>;

async fn round(
    database: &Database,
    work: Work,
    contender: &dyn Contender,
    calls: &[Call],
) -> Result<(Duration, Answers)> {
    match work {
        Work::Insert | Work::InsertMany | Work::InsertCopy => database.clear().await?,
        Work::Update => {
            database.referee.script("UPDATE people SET score = 0 WHERE id <= 100").await?;
        }
        _ => {}
    }
    let pending: Vec<_> = calls.iter().map(|call| contender.prepare(call)).collect();
    let started = Instant::now();
    let answers = match work {
        Work::Concurrent => in_tasks(pending, contender.blocks()).await?,
        _ => in_turn(pending).await?,
    };
    Ok((started.elapsed(), answers))
}

async fn in_turn(pending: Vec<Pending>) -> Result<Answers> {
    let mut answers = Vec::with_capacity(pending.len());
    for call in pending {
        answers.push(call.await?);
    }
    Ok(answers)
}

async fn in_tasks(pending: Vec<Pending>, blocks: bool) -> Result<Answers> {
    let (share, mut pending) = (pending.len().div_ceil(TASKS), pending.into_iter());
    let start = |_| {
        let work = in_turn(pending.by_ref().take(share).collect());
        if blocks {
            tokio::task::spawn_blocking(|| Handle::current().block_on(work))
        } else {
            tokio::spawn(work)
        }
    };
    let mut answers = Vec::new();
    for task in (0..TASKS).map(start).collect::<Vec<_>>() {
        answers.extend(task.await??);
    }
    Ok(answers)
}
