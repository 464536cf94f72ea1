//! Which node is the writer and which are replicas, going by what the nodes say. No I/O.
//!
//! The order of the list decides nothing, so that all processes come to the same writer.

mod galera;
mod postgres;

use super::status::{History, Status};

/// A node that answered.
pub(super) struct Answer<'a, S> {
    /// Its position in the list of URLs.
    pub node: usize,
    pub place: &'a str,
    pub status: &'a S,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Roles {
    pub writer: Result<usize, NoWriter>,
    pub replicas: Vec<usize>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct NoWriter {
    pub reason: Reason,
    pub message: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reason {
    /// None of the nodes that answer is the one.
    Absent,
    /// Some answers are from before a change of membership, and some from after it.
    Changing,
    /// The answers show two majorities, as they do for a moment when a node is dropped.
    Divided,
    TwoPrimaries,
}

impl Roles {
    /// `written` is the history of the last writer that this process had.
    pub fn of(answers: &[Answer<'_, Status>], written: Option<&History>) -> Self {
        let (mut of_galera, mut of_postgres) = (Vec::new(), Vec::new());
        for (position, &Answer { node, place, status }) in answers.iter().enumerate() {
            let is_repeated =
                answers[..position].iter().any(|other| other.status.is_same_node(status));
            match status {
                _ if is_repeated => {}
                Status::Galera(status) => of_galera.push(Answer { node, place, status }),
                Status::Postgres(status) => of_postgres.push(Answer { node, place, status }),
                Status::Standalone => {}
            }
        }
        if !of_galera.is_empty() {
            galera::roles(&of_galera)
        } else if !of_postgres.is_empty() {
            postgres::roles(&of_postgres, written)
        } else {
            Self::none(Reason::Absent, "no node of the cluster answers")
        }
    }

    /// Neither a writer nor replicas.
    pub fn none(reason: Reason, message: impl Into<String>) -> Self {
        Self { writer: Err(NoWriter::new(reason, message)), replicas: Vec::new() }
    }

    pub fn reason(&self) -> Option<Reason> {
        self.writer.as_ref().err().map(|none| none.reason)
    }
}

impl NoWriter {
    fn new(reason: Reason, message: impl Into<String>) -> Self {
        Self { reason, message: message.into() }
    }
}

fn two_primaries(one: &str, other: &str) -> String {
    format!("there are two primaries, at {one} and at {other}")
}
