//! Applies a file on MySQL, where each DDL statement commits.
//!
//! The migration's row says how far it has come. It is updated before each statement, in a
//! transaction that only the file's own statements commit, so it is always true of the rows. For DDL
//! it also has a stamp of the definitions beforehand, which tells a later run whether that happened.

use std::time::Instant;

use sha2::{Digest, Sha256};

use super::adapt::Adapter;
use super::{at_line, execute};
use crate::catalog::definitions::mysql_stamp;
use crate::db::Session;
use crate::error::{Error, ErrorKind, Result};
use crate::migration::history::{Entry, History, Record};
use crate::migration::source::File;
use crate::migration::stop;
use crate::migration::syntax::{Directive, Instruction, Statement, Words, lex};
use crate::sql::Backend;

const DIGEST_BYTES: usize = 32;
/// These leave nothing in the database.
const PASSIVE: [&str; 7] = ["set", "use", "select", "lock", "unlock", "prepare", "deallocate"];
const ON_ROWS: [&str; 6] = ["insert", "update", "delete", "replace", "with", "do"];

struct Run<'a> {
    file: &'a File,
    statements: Vec<Statement>,
    /// For each position, a digest of the statements before it.
    digests: Vec<Vec<u8>>,
    record: Record,
}

pub(super) async fn apply(
    session: &mut Session,
    file: &File,
    statements: Vec<Statement>,
    unfinished: Option<&Entry>,
) -> Result<()> {
    let statements = Vec::from_iter(statements.into_iter().flat_map(around_labels));
    let (mut digest, mut digests) = (Sha256::new(), vec![Sha256::digest([]).to_vec()]);
    for statement in &statements {
        digest.update(format!("{};", statement.bare));
        digests.push(digest.clone().finalize().to_vec());
    }
    let run = Run { file, statements, digests, record: Record::new(session, file.version) };
    let first = match unfinished {
        Some(entry) => run.resume(session, entry).await?,
        None => {
            session.run(&run.record.insert(file, false, &run.digests[0], 0)).await.map(|()| 0)?
        }
    };
    match run.go_on(session, first).await {
        Ok(()) => session.reset().await.map(drop),
        Err(error) => Err(run.settle(session, error).await),
    }
}

/// A native enum needs its new labels before the rows are updated, and its old ones until then.
fn around_labels(mut statement: Statement) -> Vec<Statement> {
    let alone = |directive| Statement {
        sql: String::new(),
        bare: String::new(),
        line: statement.line,
        directives: vec![directive],
    };
    let (mut before, mut after) = (Vec::new(), Vec::new());
    for directive in std::mem::take(&mut statement.directives) {
        match &directive {
            Directive::In(table, Instruction::Variants(variants)) => {
                after.push(alone(Directive::In(
                    table.clone(),
                    Instruction::Retire(variants.clone()),
                )));
                before.push(alone(directive));
            }
            _ => statement.directives.push(directive),
        }
    }
    before.into_iter().chain([statement]).chain(after).collect()
}

impl Run<'_> {
    /// Gives the session what the earlier statements set, and says where to go on.
    async fn resume(&self, session: &mut Session, entry: &Entry) -> Result<usize> {
        let mut next = usize::try_from(entry.execution_time).unwrap_or(usize::MAX);
        let (digest, stamp) = entry.checksum.split_at(entry.checksum.len().min(DIGEST_BYTES));
        if self.digests.get(next).is_none_or(|own| own != digest) {
            let message = "it is half done, and a statement that has run was edited since";
            return Err(Error::message(ErrorKind::Schema, message).hint("restore that statement"));
        }
        for earlier in &self.statements[..next] {
            if earlier.begins(&["set", "use", "prepare"]) && !stop::is_one(&earlier.bare) {
                session.run(&earlier.sql).await.map_err(|error| at_line(error, earlier))?;
            }
        }
        if let Some(in_doubt) = self.statements.get(next).filter(|_| !stamp.is_empty()) {
            next += usize::from(stamp_for(session, in_doubt).await? != stamp);
        }
        // The rows may have changed since they were last checked.
        let is_check = |it: &Statement| it.begins(&["lock"]) || stop::is_one(&it.bare);
        Ok(next - self.statements[..next].iter().rev().take_while(|it| is_check(it)).count())
    }

    async fn go_on(&self, session: &mut Session, first: usize) -> Result<()> {
        let (started, mut adapter) = (Instant::now(), Adapter::default());
        for (position, statement) in self.statements.iter().enumerate().skip(first) {
            let mut checksum = self.digests[position].clone();
            if !statement.begins(&PASSIVE) && !statement.begins(&ON_ROWS) {
                checksum.extend(stamp_for(session, statement).await?);
            }
            let reached = self.record.update(false, &checksum, position as u128);
            session.run(&format!("SET autocommit = 0; {reached}")).await?;
            let mut statement = statement.clone();
            if statement.begins(&["lock"]) {
                statement.sql = format!("{}, {} WRITE", statement.bare, self.record.table);
            }
            execute(session, &mut adapter, &statement).await?;
        }
        let done = self.record.update(true, &self.file.checksum(), started.elapsed().as_nanos());
        session.run(&format!("{done}; COMMIT")).await
    }

    /// After a failure, leaves a row that says exactly what has happened, or none if nothing has.
    async fn settle(&self, session: &mut Session, error: Error) -> Error {
        let settled = async {
            session.reset().await?;
            let history = History::read(session).await?;
            let Some(entry) = history.entry(self.file).filter(|it| !it.success) else {
                return Ok(false);
            };
            let next = self.resume(session, entry).await?;
            session.reset().await?;
            let has_begun = !self.statements[..next].iter().all(|it| it.begins(&PASSIVE));
            let sql = match has_begun {
                true => self.record.update(false, &self.digests[next], next as u128),
                false => self.record.delete(),
            };
            session.run(&sql).await.map(|()| has_begun)
        };
        match settled.await {
            Ok(false) => error,
            Ok(true) | Err(_) => error
                .hint("MySQL keeps the statements before it, and the next run goes on from there"),
        }
    }
}

/// Of everything that the statement may name.
async fn stamp_for(session: &mut Session, statement: &Statement) -> Result<Vec<u8>> {
    let tokens = lex(Backend::MySql, &statement.bare);
    let mut names =
        Vec::from_iter((0..tokens.len()).filter_map(|at| {
            Words(&tokens).name(at).filter(|_| !tokens[at].text.starts_with('\''))
        }));
    for directive in &statement.directives {
        if let Directive::In(table, _) = directive {
            names.extend(table.schema.iter().chain([&table.name]).cloned());
        }
    }
    // No table's name has such a character, and comparing one with it is an error.
    names.retain(|name| name.chars().all(|letter| letter <= '\u{ffff}'));
    names.sort();
    names.dedup();
    if statement.begins(&["call", "execute", "begin not", "if"]) {
        names.clear();
    }
    Ok(Sha256::digest(mysql_stamp(session, &names).await?).to_vec())
}
