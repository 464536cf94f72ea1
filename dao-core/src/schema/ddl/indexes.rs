//! A table's indexes, and what keeps its rows unique.

use super::table::{Definition, TableSql};
use super::types::{MYSQL_KEY_CHARACTERS, MYSQL_OTHER_PART, column_type};
use super::{foreign_keys, supply};
use crate::catalog::{mentions, size};
use crate::entity::{OrderTerm, Role};
use crate::error::Result;
use crate::schema::UuidForm;
use crate::sql::{Backend, storage};
use crate::value::ValueKind;

fn ascending(columns: &[usize]) -> Vec<OrderTerm> {
    columns.iter().map(|&column| OrderTerm { column, descending: false }).collect()
}

fn add_once(all: &mut Vec<String>, one: String) {
    if !all.contains(&one) {
        all.push(one);
    }
}

impl TableSql<'_> {
    /// What the table has for them, hidden columns included.
    pub(super) fn indexes(&self) -> Result<Definition> {
        let (entity, mut extras) = (self.entity, Definition::default());
        if entity.key.iter().any(|&column| self.is_lowered(column)) {
            self.unique(entity.key, &mut extras)?;
        }
        for (index, column) in entity.columns.iter().enumerate() {
            if column.unique && entity.key != [index] {
                self.unique(&[index], &mut extras)?;
            }
            if self.needs_index(index) {
                self.index(&ascending(&[index]), &self.tie_breakers(index), &mut extras)?;
            }
            match (column.exclusive, self.backend) {
                (None, _) => {}
                (Some(rule), Backend::MySql) => {
                    let (marker, constraint) = self.exclusive_by_marker(index, rule.per);
                    extras.columns.push(marker);
                    extras.constraints.push(constraint);
                }
                (Some(rule), _) => extras.indexes.push(self.exclusive_index(index, rule.per)),
            }
        }
        for declared in entity.constraints.indexes {
            match declared.terms {
                _ if declared.unique => self.unique(&declared.columns(), &mut extras)?,
                &[OrderTerm { column, descending: false }] if self.needs_index(column) => {}
                terms => self.index(terms, &[], &mut extras)?,
            }
        }
        for (reference, _) in foreign_keys(entity).filter(|(it, _)| it.columns.len() > 1) {
            if !self.is_served(reference.columns) {
                self.index(&ascending(reference.columns), &[], &mut extras)?;
            }
        }
        Ok(extras)
    }

    /// Whether the key or a declared index begins with these columns.
    fn is_served(&self, columns: &[usize]) -> bool {
        let mut declared = self.entity.constraints.indexes.iter();
        self.entity.key.starts_with(columns)
            || declared.any(|it| it.columns().starts_with(columns) && self.is_whole(&it.columns()))
    }

    /// A foreign key gets an index too, as it does by itself on MySQL: loading children and
    /// deleting a parent both search by it.
    fn needs_index(&self, index: usize) -> bool {
        let column = &self.entity.columns[index];
        let must_lead_an_index = self.backend == Backend::MySql
            && supply::counter(self.backend, self.entity) == Some(index);
        let refers = foreign_keys(self.entity).any(|(reference, _)| reference.columns == [index]);
        // A unique column's own index has its NULLs at the wrong end on PostgreSQL.
        let has_its_own = self.entity.key.first() == Some(&index)
            || column.unique && !(self.backend == Backend::Postgres && column.ty.nullable);
        (column.index || (refers || must_lead_an_index) && !self.is_served(&[index]))
            && !has_its_own
    }

    /// With these after it, an index serves the order by a column, in which the key breaks ties.
    fn tie_breakers(&self, index: usize) -> Vec<usize> {
        // InnoDB ends every index with the key, and SQLite with the row's number, which a lone
        // integer key is.
        let has_them = self.backend == Backend::MySql
            || self.backend == Backend::Sqlite
                && matches!(self.entity.key, &[key] if {
                    let key = &self.entity.columns[key];
                    key.kind().is_integer() && key.sql_type_on(Backend::Sqlite).is_none()
                });
        self.entity.key.iter().copied().filter(|&key| key != index && !has_them).collect()
    }

    fn is_lowered(&self, index: usize) -> bool {
        let column = &self.entity.columns[index];
        self.backend == Backend::Postgres
            && column.ignore_case
            && storage::text_cast(self.backend, column).is_none()
    }

    /// The column as it is compared.
    fn compared(&self, index: usize) -> String {
        let name = self.column(index);
        if self.is_lowered(index) { format!("lower({name})") } else { name }
    }

    /// For each column, the characters that MySQL has room for, if those are not all of them.
    fn prefixes(&self, columns: &[usize]) -> Result<Vec<Option<u32>>> {
        if self.backend != Backend::MySql {
            return Ok(vec![None; columns.len()]);
        }
        let characters = |&index: &usize| {
            let sql_type = column_type(self.plan.dialect, self.entity, index)?;
            let name = storage::type_name(&sql_type);
            Ok(match name.to_ascii_lowercase() {
                _ if mentions(name, &["text", "blob"]) => Some(u32::MAX),
                lower if lower.starts_with("varchar") => size(name),
                lower if lower.starts_with("varbinary") => {
                    size::<u32>(name).map(|it| it.div_ceil(4))
                }
                _ => None,
            })
        };
        let sizes = columns.iter().map(characters).collect::<Result<Vec<_>>>()?;
        let fixed = sizes.iter().filter(|size| size.is_none()).count() as u32;
        let room = MYSQL_KEY_CHARACTERS.saturating_sub(fixed * MYSQL_OTHER_PART);
        let fits = sizes.iter().flatten().copied().fold(0, u32::saturating_add) <= room;
        let share = (room / (sizes.len() as u32 - fixed).max(1)).max(1);
        Ok(sizes
            .iter()
            .map(|size| size.filter(|size| !fits && *size > share).map(|_| share))
            .collect())
    }

    fn is_whole(&self, columns: &[usize]) -> bool {
        self.prefixes(columns).is_ok_and(|prefixes| prefixes.iter().all(Option::is_none))
    }

    fn unique(&self, columns: &[usize], extras: &mut Definition) -> Result<()> {
        let mut terms = Vec::new();
        for (&index, prefix) in columns.iter().zip(self.prefixes(columns)?) {
            terms.push(match prefix {
                None => self.compared(index),
                // MySQL indexes only the start of a long type, so a hidden digest stands in.
                Some(_) => {
                    let (name, mut value) = (self.name(&[index], "key"), self.column(index));
                    if self.entity.columns[index].ignore_case {
                        value = format!("LOWER({value})");
                    }
                    let digest =
                        format!("BINARY(32) AS (UNHEX(SHA2({value}, 256))) VIRTUAL INVISIBLE");
                    add_once(&mut extras.columns, format!("{name} {digest}"));
                    name
                }
            });
        }
        if columns.iter().any(|&index| self.is_lowered(index)) {
            add_once(
                &mut extras.indexes,
                self.create_index("UNIQUE INDEX", columns, "key", &terms),
            );
        } else {
            let (name, terms) = (self.name(columns, "key"), terms.join(", "));
            add_once(&mut extras.constraints, format!("CONSTRAINT {name} UNIQUE ({terms})"));
        }
        Ok(())
    }

    fn index(
        &self,
        order: &[OrderTerm],
        tie_breakers: &[usize],
        extras: &mut Definition,
    ) -> Result<()> {
        let columns = Vec::from_iter(order.iter().map(|term| term.column));
        let term = |(term, prefix): (&OrderTerm, Option<u32>)| {
            let sorts_nulls =
                self.backend == Backend::Postgres && self.entity.columns[term.column].ty.nullable;
            let direction = match (term.descending, sorts_nulls) {
                (false, false) => "",
                (false, true) => " NULLS FIRST",
                (true, false) => " DESC",
                (true, true) => " DESC NULLS LAST",
            };
            let prefix = prefix.map(|length| format!("({length})")).unwrap_or_default();
            format!("{}{prefix}{direction}", self.compared(term.column))
        };
        let mut terms = Vec::from_iter(order.iter().zip(self.prefixes(&columns)?).map(term));
        terms.extend(tie_breakers.iter().map(|&key| self.compared(key)));
        let mut suffix = "idx".to_owned();
        if order.iter().any(|term| term.descending) {
            suffix.push('_');
            suffix.extend(order.iter().map(|term| if term.descending { 'd' } else { 'a' }));
        }
        if self.backend == Backend::MySql {
            let (name, terms) = (self.name(&columns, &suffix), terms.join(", "));
            add_once(&mut extras.constraints, format!("INDEX {name} ({terms})"));
        } else {
            add_once(&mut extras.indexes, self.create_index("INDEX", &columns, &suffix, &terms));
        }
        Ok(())
    }

    fn exclusive_index(&self, flag: usize, per: &[usize]) -> String {
        // A unique index lets NULLs repeat, so they are turned into something that does not.
        let scope = per.iter().map(|&index| match (self.compared(index), self.backend) {
            (name, _) if !self.entity.columns[index].ty.nullable => name,
            (name, Backend::Postgres) => format!("(ARRAY[{name}])"),
            (name, _) => format!("{name} IS NULL, ifnull({name}, 0)"),
        });
        let terms: Vec<_> = scope.chain([self.column(flag)]).collect();
        let index = self.create_index("UNIQUE INDEX", &[flag], "one", &terms);
        format!("{index} WHERE {}", self.holds_flag(flag))
    }

    /// MySQL has no partial index. A hidden column stands in, which is NULL without the flag and
    /// else tells the groups of the nullable `per` columns apart.
    fn exclusive_by_marker(&self, flag: usize, per: &[usize]) -> (String, String) {
        let (nullable, required): (Vec<usize>, Vec<usize>) =
            per.iter().partition(|&&index| self.entity.columns[index].ty.nullable);
        let quoted = nullable.iter().map(|&index| {
            let column = &self.entity.columns[index];
            // MariaDB refuses to index what depends on a `CHAR`'s padding.
            let is_padded = column.kind() == ValueKind::Uuid
                && UuidForm::of(self.backend, column) != UuidForm::Bytes
                || column
                    .sql_type_on(self.backend)
                    .is_some_and(|name| name.to_lowercase().starts_with("char"));
            let name = self.column(index);
            if is_padded { format!("QUOTE(RTRIM({name}))") } else { format!("QUOTE({name})") }
        });
        let (sql_type, group) = match quoted.collect::<Vec<_>>().join(", ") {
            none if none.is_empty() => ("TINYINT", "1".to_owned()),
            values => ("BINARY(32)", format!("UNHEX(SHA2(CONCAT({values}), 256))")),
        };
        let (name, holds_flag) = (self.name(&[flag], "one"), self.holds_flag(flag));
        let terms: Vec<_> =
            required.iter().map(|&index| self.column(index)).chain([name.clone()]).collect();
        (
            format!("{name} {sql_type} AS (IF({holds_flag}, {group}, NULL)) VIRTUAL INVISIBLE"),
            format!("CONSTRAINT {name} UNIQUE ({})", terms.join(", ")),
        )
    }

    fn holds_flag(&self, flag: usize) -> String {
        match self.entity.column_with(Role::DeletedAt) {
            Some(deleted) => format!("{} AND {} IS NULL", self.column(flag), self.column(deleted)),
            None => self.column(flag),
        }
    }

    fn create_index(
        &self,
        kind: &str,
        columns: &[usize],
        suffix: &str,
        terms: &[String],
    ) -> String {
        let (entity, terms, name) =
            (self.entity, terms.join(", "), self.bare_name(columns, suffix));
        // SQLite puts the schema on the index, PostgreSQL on the table.
        let (name, table) = match self.backend {
            Backend::Sqlite => (self.qualified(entity, &name), self.backend.quote(entity.table)),
            _ => (self.backend.quote(&name), self.qualified(entity, entity.table)),
        };
        format!("CREATE {kind} {name} ON {table} ({terms})")
    }
}
