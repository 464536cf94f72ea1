//! Loading the rows that others refer to, or that refer to them, in one statement.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::Query;
use super::read::{Read, run_with};
use super::reader::{Identity, Rows};
use crate::dao::{Dao, DaoFuture};
use crate::entity::{Column, Entity, EntityDef, Keyed, Record, Target};
use crate::error::{Error, Result};
use crate::sql::{Condition, Expr, Select};
use crate::value::{Value, ValueKind};

impl<T: Entity> Dao<T> {
    /// For each parent, the rows whose `foreign_key` holds its key, in the default order.
    ///
    /// [`Query::load_children`] also filters and orders them.
    pub fn load_children<'p, P: Keyed, F>(
        &self,
        parents: impl IntoIterator<Item = &'p P>,
        foreign_key: Column<T, F>,
    ) -> DaoFuture<'static, Vec<Vec<T>>> {
        self.query().load_children(parents, foreign_key)
    }

    /// For each child, the row whose key its `foreign_key` holds; `None` for NULL or a missing row.
    pub fn load_parents<'c, C: Entity, F>(
        &self,
        children: impl IntoIterator<Item = &'c C>,
        foreign_key: Column<C, F>,
    ) -> DaoFuture<'static, Vec<Option<T>>>
    where
        T: Keyed,
    {
        self.query().load_parents(children, foreign_key)
    }
}

impl<T: Entity, R: Send + 'static> Query<T, R> {
    /// For each parent, the rows of this query whose `foreign_key` holds its key.
    pub fn load_children<'p, P: Keyed, F>(
        &self,
        parents: impl IntoIterator<Item = &'p P>,
        foreign_key: Column<T, F>,
    ) -> DaoFuture<'static, Vec<Vec<R>>> {
        let column = foreign_key.__index();
        let keys = referenced_key(T::def(), column, Target::of::<P>()).and_then(|key| {
            values_of(P::def(), key, &mut parents.into_iter().map(|parent| parent as &dyn Record))
        });
        let read = self.plan.read(&self.shape);
        let found = grouped(read, "load_children", column, keys);
        Box::pin(async move {
            let (rows, groups) = found.await?;
            let mut all = Vec::with_capacity(groups.len());
            for group in groups {
                all.push(rows.readers(group).decode()?);
            }
            Ok(all)
        })
    }

    /// For each child, the row of this query whose key its `foreign_key` holds, if there is one.
    pub fn load_parents<'c, C: Entity, F>(
        &self,
        children: impl IntoIterator<Item = &'c C>,
        foreign_key: Column<C, F>,
    ) -> DaoFuture<'static, Vec<Option<R>>>
    where
        T: Keyed,
    {
        let column = foreign_key.__index();
        let keys = referenced_key(C::def(), column, Target::of::<T>()).and_then(|_| {
            values_of(C::def(), column, &mut children.into_iter().map(|child| child as &dyn Record))
        });
        let found = parents(self.plan.read(&self.shape), T::def(), keys);
        Box::pin(async move {
            let (rows, groups) = found.await?;
            let mut all = Vec::with_capacity(groups.len());
            for group in groups {
                all.push(if group.is_empty() {
                    None
                } else {
                    Some(rows.reader(group.start).decode()?)
                });
            }
            Ok(all)
        })
    }
}

/// The key column of `parent`, if this column of `child` can refer to it.
fn referenced_key(child: &EntityDef, column: usize, parent: Target) -> Result<usize> {
    let (column, entity) = (&child.columns[column], (parent.def)());
    let reason = match column.references.map(|declared| declared()) {
        _ if !parent.has_single_key() => "that has a key of several fields".to_owned(),
        _ if !parent.accepts(column.ty) => "the types differ".to_owned(),
        // A second struct over the same table, or a view of it, is a fair stand-in.
        Some(declared) if declared.table != entity.table && !entity.view => {
            format!("it references {}", declared.type_name)
        }
        _ => return Ok(entity.key[0]),
    };
    Err(Error::input(format!(
        "{}.{} cannot hold the key of {}: {reason}",
        child.type_name, column.field, entity.type_name
    )))
}

fn values_of(
    entity: &EntityDef,
    column: usize,
    rows: &mut dyn Iterator<Item = &dyn Record>,
) -> Result<Vec<Value<'static>>> {
    rows.map(|row| entity.field_value(row, column).map(Value::into_owned)).collect()
}

/// Rows, and for each value that was asked for, which of them hold it.
type Grouped = (Rows, Vec<Range<usize>>);

type Keys = Result<Vec<Value<'static>>>;

fn parents(
    read: Result<Read>,
    entity: &'static EntityDef,
    keys: Keys,
) -> DaoFuture<'static, Grouped> {
    let asked = keys.as_ref().map_or(Vec::new(), Vec::clone);
    let found = grouped(read, "load_parents", entity.key[0], keys);
    Box::pin(async move {
        let (rows, groups) = found.await?;
        match groups.iter().position(|group| group.len() > 1) {
            Some(several) => Err(entity.key_not_unique(&asked[several..=several])),
            None => Ok((rows, groups)),
        }
    })
}

fn grouped(
    read: Result<Read>,
    call: &str,
    column: usize,
    values: Keys,
) -> DaoFuture<'static, Grouped> {
    let read = read.and_then(|read| read.unsliced(call)?.narrowed_by(call));
    run_with(read, values, async move |mut read, values| {
        let cell = read.include(Expr::Column(column));
        let (mut rows, groups) = read.group(column, cell, values).await?;
        read.load_related(&mut rows).await.map(|()| (rows, groups))
    })
}

impl Read {
    /// `cell` holds the column.
    async fn group(
        &self,
        column: usize,
        cell: usize,
        values: Vec<Value<'static>>,
    ) -> Result<Grouped> {
        // Each distinct value is a group; NULL has none.
        let (mut groups, mut wanted) = (HashMap::new(), Vec::new());
        let group_of = |value: Value<'static>| {
            (!value.is_null()).then(|| {
                *groups.entry(Identity::text(&value)).or_insert_with(|| {
                    wanted.push(value);
                    wanted.len() - 1
                })
            })
        };
        let asked: Vec<_> = values.into_iter().map(group_of).collect();
        let reading = |condition| {
            let condition = self.select.condition.clone().and(condition);
            self.render(&Select { condition, ..self.select.clone() })
        };
        let mut rows = Rows::new(Arc::clone(&self.layout));
        if !wanted.is_empty() {
            rows.extend(
                self.db.fetch_all(reading(Condition::among(&[column], wanted.clone()))?).await?,
            );
        }

        let (mut members, mut held) = (vec![Vec::new(); wanted.len()], HashSet::new());
        for (number, &place) in rows.places.iter().enumerate() {
            let value = Identity::text(&rows.value(number, cell)?);
            if let Some(&group) = groups.get(&value) {
                members[group].push(place);
            }
            held.insert(value);
        }
        let field = &self.entity().columns[column];
        if matches!(field.kind(), ValueKind::Text | ValueKind::Char) {
            let mut in_doubt = left_to_the_collation(&groups, &held);
            // A key without rows may differ from another's by an accent, or in a column of another
            // type by any sign. One statement tells.
            let is_plain = self.facts.quirks.any_of(field).is_none()
                && groups.keys().all(|key| key.is_ascii());
            let is_empty = |group: &usize| members[*group].is_empty() && !in_doubt.contains(group);
            let empty: Vec<_> = (0..wanted.len()).filter(is_empty).collect();
            if !empty.is_empty() && !held.is_empty() && !is_plain {
                let values = empty.iter().map(|&group| wanted[group].clone()).collect();
                let probe = reading(Condition::among(&[column], values))?;
                if !self.db.fetch_all(probe).await?.is_empty() {
                    in_doubt.extend(empty);
                }
            }
            for group in in_doubt {
                let start = rows.len();
                let equal = reading(Condition::equals(column, wanted[group].clone()))?;
                rows.extend(self.db.fetch_all(equal).await?);
                members[group] = rows.places.split_off(start);
            }
        }

        let ranges = rows.arrange(members);
        let range = |group: Option<usize>| group.map_or(0..0, |group| ranges[group].clone());
        Ok((rows, asked.into_iter().map(range).collect()))
    }
}

/// The groups that the database must be asked about one by one, because a collation may take
/// `abc`, `ABC` and `abc ` for one key. Where the rows spell the keys as asked, there are none.
fn left_to_the_collation(
    groups: &HashMap<String, usize>,
    held: &HashSet<String>,
) -> HashSet<usize> {
    let fold = |text: &str| text.trim_end_matches(' ').to_lowercase();
    let mut spellings = HashMap::<_, Vec<_>>::new();
    for text in held {
        spellings.entry(fold(text)).or_default().push(text);
    }
    let folded: Vec<_> = groups.iter().map(|(text, &group)| (fold(text), text, group)).collect();
    let asked: HashSet<_> = folded.iter().map(|(folded, ..)| folded).collect();
    // Such as a row that matched in spite of an accent: it could belong to any group.
    let has_stray = spellings.keys().any(|folded| !asked.contains(folded));
    let is_in_doubt = |(folded, text, _): &&(String, &String, usize)| {
        has_stray || spellings.get(folded).is_some_and(|all| all.iter().any(|held| held != text))
    };
    folded.iter().filter(is_in_doubt).map(|(.., group)| *group).collect()
}
