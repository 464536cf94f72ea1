//! Keeps the state current: a task for each node asks it for its status, on a connection of its own.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::{Notify, watch};
use tokio::task::JoinHandle;
use tokio::time::timeout;

use super::state::{Report, State, Term};
use super::status::{Probe, Server, Status};
use crate::error::Result;

const INTERVAL: Duration = Duration::from_millis(500);
/// The time for an answer follows `acquire_timeout`, within these bounds.
const SHORTEST_LIMIT: Duration = Duration::from_secs(1);
const LONGEST_LIMIT: Duration = Duration::from_secs(5);
/// Long enough to find a node silent, and for the others to drop it.
const CONFIRM_WITHIN: Duration = Duration::from_secs(20);
const GOODBYE_WITHIN: Duration = Duration::from_secs(1);

pub(super) struct Monitor {
    shared: Arc<Shared>,
    tasks: Mutex<Vec<Option<Task>>>,
}

struct Shared {
    state: watch::Sender<State>,
    servers: Vec<Box<dyn Server>>,
    /// For each node, cuts short the pause before the next question.
    alarms: Vec<Notify>,
    limit: Duration,
}

struct Task {
    handle: JoinHandle<()>,
    must_stop: Arc<AtomicBool>,
}

impl Monitor {
    pub fn start(servers: Vec<Box<dyn Server>>, acquire_timeout: Duration) -> Self {
        let monitor = Self {
            tasks: Mutex::new(servers.iter().map(|_| None).collect()),
            shared: Arc::new(Shared {
                state: watch::Sender::new(State::new(servers.iter().map(|it| it.place()))),
                alarms: servers.iter().map(|_| Notify::new()).collect(),
                limit: acquire_timeout.clamp(SHORTEST_LIMIT, LONGEST_LIMIT),
                servers,
            }),
        };
        monitor.keep_running();
        monitor
    }

    pub fn state(&self) -> watch::Ref<'_, State> {
        self.shared.state.borrow()
    }

    pub fn change(&self, change: impl FnOnce(&mut State)) {
        self.shared.state.send_modify(change);
    }

    /// Waits until the state gives a result.
    pub async fn until<R>(&self, mut result: impl FnMut(&State) -> Option<R>) -> R {
        let mut changes = self.shared.state.subscribe();
        loop {
            if let Some(result) = result(&changes.borrow_and_update()) {
                return result;
            }
            // The sender is ours, so this cannot fail.
            let _ = changes.changed().await;
        }
    }

    /// Starts the tasks that are missing. They end with their runtime, which a `Db` can outlive.
    pub fn keep_running(&self) {
        for (node, task) in self.tasks().iter_mut().enumerate() {
            if task.as_ref().is_none_or(|task| task.handle.is_finished()) {
                let must_stop = Arc::<AtomicBool>::default();
                let watching = Arc::clone(&self.shared).watch(node, Arc::clone(&must_stop));
                *task = Some(Task { handle: tokio::spawn(watching), must_stop });
            }
        }
    }

    /// Keeps calls from the node until it has been asked again.
    pub fn doubt(&self, node: usize) {
        self.change(|state| state.nodes[node].doubted = Some(Instant::now()));
        self.shared.alarms[node].notify_one();
    }

    /// Waits until the nodes have been asked again.
    pub async fn refresh(&self) {
        self.survey(|_| Some(true)).await;
    }

    /// Whether the nodes, asked now, show that the term goes on.
    pub async fn confirm(&self, term: &Arc<Term>) -> bool {
        let verdict = |state: &State| match state.is_current(term) {
            true => state.roles.writer.is_ok().then_some(true),
            false => Some(false),
        };
        let is_current = self.state().is_current(term);
        is_current && self.survey(verdict).await
    }

    /// A verdict on reports that are newer than this call, or else `false`. It does not wait for a
    /// node that is known to be silent.
    async fn survey(&self, verdict: impl Fn(&State) -> Option<bool>) -> bool {
        let began = Instant::now();
        self.keep_running();
        self.shared.ask_those_that_answer();
        let reached = self.until(|state| {
            let mut answering = state.nodes.iter().filter(|node| node.status().is_some());
            answering.all(|node| node.was_asked_since(began)).then(|| verdict(state))?
        });
        timeout(CONFIRM_WITHIN, reached).await.unwrap_or(false)
    }

    /// Ends the tasks, and gives them a moment to close their connections.
    pub async fn stop(&self) {
        let stopping = futures_util::future::join_all(self.tell_to_stop());
        let _ = timeout(GOODBYE_WITHIN, stopping).await;
    }

    fn tell_to_stop(&self) -> Vec<JoinHandle<()>> {
        let tasks: Vec<_> = self.tasks().iter_mut().filter_map(Option::take).collect();
        tasks.iter().for_each(|task| task.must_stop.store(true, Ordering::SeqCst));
        self.shared.alarms.iter().for_each(Notify::notify_one);
        tasks.into_iter().map(|task| task.handle).collect()
    }

    fn tasks(&self) -> MutexGuard<'_, Vec<Option<Task>>> {
        self.tasks.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        self.tell_to_stop();
    }
}

impl Shared {
    async fn watch(self: Arc<Self>, node: usize, must_stop: Arc<AtomicBool>) {
        let mut probe = None;
        while !must_stop.load(Ordering::SeqCst) {
            let asked = Instant::now();
            let status = match timeout(self.limit, self.ask(node, &mut probe)).await {
                Ok(status) => status.map_err(|error| error.to_string()),
                Err(_) => Err(format!("no answer within {:?}", self.limit)),
            };
            let report = Report { asked, answered: Instant::now(), status };
            let mut has_changed = false;
            self.state.send_modify(|state| has_changed = state.record(node, report));
            // What has changed for one node has likely changed for the others.
            if has_changed {
                self.ask_those_that_answer();
            }
            let _ = timeout(INTERVAL, self.alarms[node].notified()).await;
        }
        if let Some(probe) = probe {
            let _ = timeout(GOODBYE_WITHIN, probe.close()).await;
        }
    }

    /// A connection is kept only once it has answered, so a dropped question leaves none out of step.
    async fn ask(&self, node: usize, kept: &mut Option<Box<dyn Probe>>) -> Result<Status> {
        if let Some(mut probe) = kept.take()
            && let Ok(status) = probe.ask().await
        {
            *kept = Some(probe);
            return Ok(status);
        }
        let mut probe = self.servers[node].open(self.limit).await?;
        let status = probe.ask().await?;
        *kept = Some(probe);
        Ok(status)
    }

    fn ask_those_that_answer(&self) {
        let state = self.state.borrow();
        let answering =
            state.nodes.iter().zip(&self.alarms).filter(|(it, _)| it.status().is_some());
        answering.for_each(|(_, alarm)| alarm.notify_one());
    }
}
