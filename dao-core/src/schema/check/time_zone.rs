//! What PostgreSQL works out in this session's time zone, and for its other clients in another.

use super::{Checker, ProblemKind, Subject};
use crate::catalog::lookup::OtherZone;
use crate::catalog::{Column, ColumnType, Table, mentions};
use crate::entity::Role;

const FIX: &str = "`keep_time_zone(true)` or `--keep-time-zone` uses that one";

impl Checker<'_> {
    pub(super) fn time_zone(&mut self, table: &Table, zone: &OtherZone) {
        let differs = format!("this session's time zone, and the database's is {}", zone.name);
        if zone.views.contains(&table.oid) {
            let message = format!("the view works out local times in {differs}; {FIX}");
            self.warning(ProblemKind::TimeZone, Subject::Table, message);
        }
        for column in table.columns.iter().filter(|column| is_local(column) && !self.entity.view) {
            let field = self.entity.columns.iter().find(|field| field.name == column.name);
            let is_supplied =
                field.is_none_or(|it| matches!(it.role, Role::Generated | Role::Computed));
            let mut stamps = table.triggers.iter().map(|trigger| &trigger.source);
            if is_supplied && column.default.as_deref().is_some_and(reads_the_clock)
                || stamps.any(|source| mentions(source, &[&column.name]) && reads_the_clock(source))
            {
                let message = format!("the database fills it with the time in {differs}; {FIX}");
                let subject = field.map_or(Subject::Unmapped(column), Subject::Field);
                self.warning(ProblemKind::TimeZone, subject, message);
            }
        }
    }
}

fn is_local(column: &Column) -> bool {
    use ColumnType::{Date, Time, Timestamp};
    matches!(column.ty, Date | Time { .. } | Timestamp { zoned: false, .. })
}

/// Whether the SQL takes the present time, without saying in which zone.
fn reads_the_clock(sql: &str) -> bool {
    mentions(sql, &["now()", "'now'", "current_date", "current_time", "localtime", "_timestamp()"])
        && !mentions(sql, &["at time zone", "timezone("])
}
