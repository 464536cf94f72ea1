//! The other process of the lock tests: `hold-lock URL KEY` holds the lock until its input ends.

use std::io::Read;

use generic_dao::Db;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, url, key] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: hold-lock URL KEY".into());
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let guard = runtime.block_on(async { Db::connect(url).await?.lock(key).await })?;
    println!("held");
    std::io::stdin().read_to_end(&mut Vec::new())?;
    Ok(runtime.block_on(guard.release())?)
}
