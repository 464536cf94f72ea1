//! The process that the migration tests kill: `pause-migration URL FOLDER N` applies the folder, but
//! after its Nth statement says so and waits. With 0, it prints how many migrations it applied.

use std::sync::atomic::{AtomicUsize, Ordering};

use generic_dao::Db;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, url, folder, last] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: pause-migration URL FOLDER N".into());
    };
    let (last, seen): (usize, _) = (last.parse()?, AtomicUsize::new(0));
    let after_each_statement = move || {
        if seen.fetch_add(1, Ordering::Relaxed) + 1 == last {
            println!("paused");
            // It ends with the test, if that fails to kill it.
            _ = std::io::stdin().read_line(&mut String::new());
            std::process::exit(1);
        }
        std::io::sink()
    };
    let log = tracing_subscriber::fmt().with_max_level(tracing::Level::DEBUG);
    let statements = filter_fn(|event| event.target() == "generic_dao::sql");
    log.with_writer(after_each_statement).finish().with(statements).init();

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let applied = runtime.block_on(async { Db::connect(url).await?.migrate(folder).await })?;
    println!("{}", applied.len());
    Ok(())
}
