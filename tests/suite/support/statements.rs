//! The statements that a call sends, by the library's log.

use std::fmt::Debug;
use std::sync::{Arc, LazyLock, Mutex};

use tracing::Dispatch;
use tracing::field::{Field, Visit};
use tracing::instrument::WithSubscriber;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

#[derive(Clone, Default)]
struct Statements(Arc<Mutex<Vec<String>>>);

impl Visit for Statements {
    fn record_str(&mut self, field: &Field, text: &str) {
        self.0.lock().unwrap().extend((field.name() == "sql").then(|| text.to_owned()));
    }

    fn record_debug(&mut self, _: &Field, _: &dyn Debug) {}
}

impl<S: tracing::Subscriber> Layer<S> for Statements {
    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        if event.metadata().target() == "generic_dao::sql" {
            event.record(&mut self.clone());
        }
    }
}

/// Does `work`, and tells `subscriber` of its events.
pub async fn logged<T>(subscriber: impl Into<Dispatch>, work: impl Future<Output = T>) -> T {
    // While there is one subscriber, a thread without it can turn an event off for all threads.
    static SECOND: LazyLock<Dispatch> =
        LazyLock::new(|| Dispatch::new(tracing_subscriber::registry()));
    LazyLock::force(&SECOND);
    work.with_subscriber(subscriber).await
}

pub async fn statements_of(work: impl Future) -> Vec<String> {
    let statements = Statements::default();
    logged(tracing_subscriber::registry().with(statements.clone()), work).await;
    statements.0.lock().unwrap().clone()
}

/// The result of a call that must succeed, and the statements that it logged.
pub async fn result_and_statements<T>(
    call: impl Future<Output = generic_dao::Result<T>>,
) -> (T, Vec<String>) {
    let mut result = None;
    let statements = statements_of(async { result = Some(call.await.unwrap()) }).await;
    (result.unwrap(), statements)
}
