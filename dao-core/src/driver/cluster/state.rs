//! What this process knows of the cluster: each node's last report, and the roles that follow.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::OnceCell;

use super::roles::{Answer, Reason, Roles};
use super::status::{History, Status};
use crate::driver::Pool;
use crate::error::{Error, ErrorKind};

/// A report is older only if its node has stopped answering, or this process was paused.
const TRUSTED_FOR: Duration = Duration::from_secs(3);
/// By then a dropped node has noticed, or has been found silent.
const DIVIDED_FOR_GOOD: Duration = Duration::from_secs(10);

pub(super) struct Report {
    pub asked: Instant,
    pub answered: Instant,
    /// Or why there is none.
    pub status: Result<Status, String>,
}

pub(super) struct Node {
    pub place: String,
    pub report: Option<Report>,
    /// When a call last failed there in a way that a change of roles could explain.
    pub doubted: Option<Instant>,
}

/// An unbroken time in which one node is the writer. Its connections, and the locks that they hold,
/// are good for no other term, not even of the same node.
pub(super) struct Term {
    pub node: usize,
    pub pool: OnceCell<Box<dyn Pool>>,
}

/// Where a call goes.
#[derive(Clone)]
pub(super) enum Route {
    Writer(Arc<Term>),
    /// A read-only session, which can be on the writer's node too.
    Reader(usize),
}

pub(super) struct State {
    pub nodes: Vec<Node>,
    pub roles: Roles,
    /// It goes on while its node is silent, since only the cluster can end it.
    pub term: Option<Arc<Term>>,
    /// What the term's node said when it was last found to be the writer.
    last_writer: Option<Status>,
    divided_since: Option<Instant>,
    pub is_closed: bool,
}

impl Node {
    pub fn status(&self) -> Option<&Status> {
        self.report.as_ref()?.status.as_ref().ok()
    }

    pub fn was_asked_since(&self, moment: Instant) -> bool {
        self.report.as_ref().is_some_and(|report| report.asked >= moment)
    }

    fn is_trusted(&self) -> bool {
        self.report.as_ref().is_some_and(|report| report.answered.elapsed() < TRUSTED_FOR)
            && self.doubted.is_none_or(|doubted| self.was_asked_since(doubted))
    }
}

impl Route {
    pub fn node(&self) -> usize {
        match self {
            Route::Writer(term) => term.node,
            Route::Reader(node) => *node,
        }
    }
}

impl State {
    pub fn new(places: impl Iterator<Item = String>) -> Self {
        Self {
            nodes: places.map(|place| Node { place, report: None, doubted: None }).collect(),
            roles: Roles::of(&[], None),
            term: None,
            last_writer: None,
            divided_since: None,
            is_closed: false,
        }
    }

    /// Says whether the node's status has changed.
    pub fn record(&mut self, node: usize, report: Report) -> bool {
        let Node { place, report: last, .. } = &mut self.nodes[node];
        let before = last.as_ref().map(|last| last.status.as_ref().ok());
        let has_changed = before != Some(report.status.as_ref().ok());
        if has_changed && let Err(cause) = &report.status {
            tracing::warn!(target: "generic_dao::cluster", node = place, cause, "a node does not answer");
        }
        *last = Some(report);
        // One of those that are yet to report could be a second primary.
        if self.has_heard_all() {
            self.assign_roles();
            self.follow_writer();
        }
        has_changed
    }

    pub fn has_heard_all(&self) -> bool {
        self.nodes.iter().all(|node| node.report.is_some())
    }

    fn assign_roles(&mut self) {
        let answers = self.nodes.iter().enumerate().filter_map(|(position, node)| {
            Some(Answer { node: position, place: &node.place, status: node.status()? })
        });
        self.roles = Roles::of(&Vec::from_iter(answers), self.written());
        match &mut self.roles.writer {
            Err(none) if none.reason == Reason::Divided => {
                if self.divided_since.get_or_insert_with(Instant::now).elapsed() > DIVIDED_FOR_GOOD
                {
                    none.reason = Reason::TwoPrimaries;
                }
            }
            _ => self.divided_since = None,
        }
    }

    fn written(&self) -> Option<&History> {
        match &self.last_writer {
            Some(Status::Postgres(status)) => status.history.as_ref(),
            _ => None,
        }
    }

    fn follow_writer(&mut self) {
        if let Some(term) = &self.term {
            let status = self.nodes[term.node].status();
            let is_over = match &self.roles.writer {
                Ok(writer) => {
                    let both = self.nodes[*writer].status().zip(self.last_writer.as_ref());
                    *writer != term.node || !both.is_some_and(|(now, then)| now.follows(then))
                }
                Err(none) => match none.reason {
                    Reason::Absent => status.is_some(),
                    Reason::Changing | Reason::Divided => false,
                    Reason::TwoPrimaries => true,
                },
            };
            if is_over {
                let node = &self.nodes[term.node].place;
                let cause = self.roles.writer.as_ref().err().map(|none| &none.message);
                tracing::warn!(target: "generic_dao::cluster", node, cause, "a node is no longer the writer");
                self.term = None;
            }
        }
        let Ok(node) = self.roles.writer else { return };
        self.last_writer = self.nodes[node].status().cloned();
        self.term.get_or_insert_with(|| {
            tracing::info!(target: "generic_dao::cluster", node = self.nodes[node].place, "found the writer");
            Arc::new(Term { node, pool: OnceCell::new() })
        });
    }

    pub fn is_current(&self, term: &Arc<Term>) -> bool {
        self.term.as_ref().is_some_and(|current| Arc::ptr_eq(current, term))
    }

    /// Whether a new call could still go this way.
    pub fn offers(&self, route: &Route) -> bool {
        match route {
            Route::Writer(term) => self.roles.writer.is_ok() && self.is_current(term),
            Route::Reader(node) => self.readers().contains(node),
        }
    }

    fn readers(&self) -> &[usize] {
        match &self.roles.writer {
            Ok(writer) if self.roles.replicas.is_empty() => std::slice::from_ref(writer),
            _ => &self.roles.replicas,
        }
    }

    pub fn is_in_majority(&self, node: usize) -> bool {
        matches!(self.nodes[node].status(), Some(Status::Galera(status)) if status.view.is_some())
    }

    pub fn route_to_writer(&self) -> Option<Route> {
        let term = self.term.as_ref().filter(|_| self.roles.writer.is_ok())?;
        self.nodes[term.node].is_trusted().then(|| Route::Writer(Arc::clone(term)))
    }

    /// Successive turns go round the replicas.
    pub fn route_to_reader(&self, turn: usize) -> Option<Route> {
        let readers = self.readers();
        let mut round =
            readers.iter().cycle().skip(turn % readers.len().max(1)).take(readers.len());
        round.find(|&&node| self.nodes[node].is_trusted()).map(|&node| Route::Reader(node))
    }

    /// Why there is no route, with what each silent node's connection said.
    pub fn no_route(&self) -> Error {
        let mut message = match &self.roles.writer {
            Err(none) => none.message.clone(),
            Ok(_) => "the cluster's nodes do not answer in time".into(),
        };
        for node in &self.nodes {
            if let Some(Report { status: Err(cause), .. }) = &node.report {
                message += &format!("; {}: {cause}", node.place);
            }
        }
        Error::message(ErrorKind::Connection, message)
    }
}
