//! The server's limits on the size of a statement and of a sorted row.

use std::sync::atomic::{AtomicU64, Ordering};

use sqlx::{Executor, MySql, Row};

use crate::driver::pooled::Held;
use crate::error::{Error, Result};
use crate::value::Value;

/// `max_allowed_packet` as it was last seen, or 0. The server answers a larger packet by hanging up.
#[derive(Default)]
pub(super) struct PacketLimit(AtomicU64);

impl PacketLimit {
    /// No server in use takes less, so most programs never ask.
    const SURELY_FITS: u64 = 16 * 1024;

    /// Asks again before it refuses, since the limit may have been raised.
    pub async fn admit(&self, held: &mut Held<MySql>, bytes: u64) -> Result<()> {
        if bytes < Self::SURELY_FITS.max(self.0.load(Ordering::Relaxed)) {
            return Ok(());
        }
        let limit = number(held, "SELECT @@max_allowed_packet LIMIT 1").await?;
        self.0.store(limit, Ordering::Relaxed);
        if bytes < limit {
            return Ok(());
        }
        let message = format!(
            "the statement has {bytes} bytes, and the server's `max_allowed_packet` is {limit}"
        );
        Err(Error::input(message).hint("send less at a time, or raise it"))
    }
}

/// The bytes of a parameter in a packet, with its type and its length.
#[inline]
pub(super) fn packed_size(value: &Value<'_>) -> u64 {
    let length = match value {
        Value::Null => return 2,
        Value::Text(text) | Value::Decimal(text) => text.len() as u64,
        Value::Bytes(bytes) => bytes.len() as u64,
        _ => return 10,
    };
    let prefix = match length {
        0..251 => 1,
        251..0x1_0000 => 3,
        0x1_0000..0x100_0000 => 4,
        _ => 9,
    };
    2 + prefix + length
}

/// MySQL sorts a JSON value along with its row, and fails if the buffer is too small for a few of
/// them. The buffer grows for that one statement.
#[derive(Default)]
pub(super) struct SortBuffer {
    /// The session's own size, and the present one.
    sizes: Option<(u64, u64)>,
}

impl SortBuffer {
    const LARGEST: u64 = 1 << 34;

    /// Says whether the failure was for want of room, and there is more now.
    pub async fn grow_after(&mut self, held: &mut Held<MySql>, error: &Error) -> Result<bool> {
        if super::failure::number_of(error) != Some(1038) {
            return Ok(false);
        }
        let (own, present) = match self.sizes {
            Some(sizes) => sizes,
            None => {
                number(held, "SELECT @@sort_buffer_size LIMIT 1").await.map(|own| (own, own))?
            }
        };
        if present >= Self::LARGEST {
            return Ok(false);
        }
        self.sizes = Some((own, present * 16));
        held.run(format!("SET SESSION sort_buffer_size = {}", present * 16)).await?;
        Ok(true)
    }

    pub async fn shrink(self, held: &mut Held<MySql>) -> Result<()> {
        match self.sizes {
            Some((own, _)) => held.run(format!("SET SESSION sort_buffer_size = {own}")).await,
            None => Ok(()),
        }
    }
}

async fn number(held: &mut Held<MySql>, sql: &'static str) -> Result<u64> {
    let rows = held.fetch_all(sql).await?;
    Ok(rows.first().ok_or(sqlx::Error::RowNotFound)?.try_get_unchecked(0)?)
}
