//! Writes of many rows. Going row by row defines what they mean; where no hook or flag needs that,
//! a few large statements do the same, and anything unexpected falls back to row by row.

use super::chunks::CHUNK_ROWS;
use super::record::Records;
use super::staged::Staged;
use super::{Needs, Write};
use crate::entity::{Record, Role};
use crate::error::Result;
use crate::value::{Plain, ValueBuffer};

/// Decodes the returned rows while the batch can still be undone.
pub(super) type Receiver<'a> = &'a mut (dyn FnMut(&ValueBuffer) -> Result<()> + Send);

impl Write {
    fn batch_needs(&self, records: &dyn Records) -> Needs {
        Needs { atomic: true, exclusive_lock: self.may_break_flags(records.iter()) }
    }

    pub(super) fn goes_row_by_row(&self) -> bool {
        self.hooks.is_some() || self.touched.is_some()
    }

    pub(super) async fn insert_many(
        self,
        records: &dyn Records,
        receiver: Option<Receiver<'_>>,
    ) -> Result<u64> {
        if records.count() == 0 {
            return Ok(0);
        }
        let needs = self.batch_needs(records);
        self.guarded(needs, async |write| {
            let Some(receiver) = receiver else {
                return match write.hooks {
                    Some(_) => write.insert_each(records).await.map(|rows| rows.len() as u64),
                    None => write.insert_counted(records).await,
                };
            };
            let rows = if write.goes_row_by_row() || !write.can_return_inserted().await? {
                write.insert_each(records).await?
            } else {
                let rows = write.insert_staged(&mut records.iter(), true).await?.outcome.returned;
                if rows.iter().map(ValueBuffer::rows).sum::<usize>() < records.count() {
                    return Err(write.not_kept());
                }
                rows
            };
            for row in &rows {
                // A later row of the batch may have taken this one's flag.
                if write.touched.is_some() && write.has_flag(row)? {
                    receiver(&write.read_again(row).await?)?;
                } else {
                    receiver(row)?;
                }
            }
            Ok(records.count() as u64)
        })
        .await
    }

    async fn insert_each(&self, records: &dyn Records) -> Result<Vec<ValueBuffer>> {
        let mut rows = Vec::with_capacity(records.count());
        for record in records.iter() {
            rows.push(self.insert_row(record).await?);
        }
        Ok(rows)
    }

    pub(super) async fn insert_staged(
        &self,
        records: &mut (dyn Iterator<Item = &dyn Record> + Send),
        returning: bool,
    ) -> Result<Staged> {
        let (mut staged, backend) = (Staged::new(self, returning), self.backend());
        for record in records {
            if self.touched.is_some() {
                if self.sets_flag(record) {
                    staged.flush(self).await?;
                }
                self.claim_flags(record, None).await?;
            }
            let pushed = staged.push(
                self,
                backend,
                |_| Plain::Other,
                |column| self.inserted_value(record, column),
            );
            pushed.map_err(|(column, reason)| self.refused(Some(record), column, reason))?;
            if staged.is_full() {
                staged.flush(self).await?;
            }
        }
        staged.flush(self).await?;
        Ok(staged)
    }

    pub(super) async fn update_many(self, records: &dyn Records) -> Result<u64> {
        if records.count() > 0 {
            let needs = self.batch_needs(records);
            self.guarded(needs, async |write| write.write_all(records, false).await).await?;
        }
        Ok(records.count() as u64)
    }

    pub(super) async fn upsert_many(self, records: &dyn Records) -> Result<u64> {
        if records.count() > 0 {
            let needs = self.batch_needs(records);
            self.retrying(needs, async |mut write| {
                write.reserve_keys_early(&Vec::from_iter(records.iter())).await?;
                write.write_all(records, true).await
            })
            .await?;
        }
        Ok(records.count() as u64)
    }

    pub(super) async fn write_all(&self, records: &dyn Records, upsert: bool) -> Result<()> {
        let mut records: Vec<_> = records.iter().collect();
        if self.touched.is_some() && self.column_with(Role::Version).is_some() {
            // Taking a flag raises the version of the row that had it, which may be in the batch too.
            records.sort_by_key(|record| self.sets_flag(*record));
        }
        if upsert && !records.is_empty() {
            self.expect_races().await?;
        }
        for chunk in records.chunks(CHUNK_ROWS) {
            if !self.goes_row_by_row() && chunk.len() > 1 && self.try_at_once(chunk, upsert).await?
            {
                continue;
            }
            for &record in chunk {
                if upsert {
                    self.upsert_row(record, self.entity.key).await?;
                } else {
                    self.update_row(record, &self.updated_row(record, self.entity.key)?).await?;
                }
            }
        }
        Ok(())
    }
}
