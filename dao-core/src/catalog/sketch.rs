//! The few facts that every call on a table goes by. They take one query, and a temporary table has
//! them too.

use std::ptr;
use std::sync::Arc;

use super::reader::{Ask, Question};
use super::{Affinity, ColumnType, TextColumn, TextColumns, mentions, mysql};
use crate::backend::Backend;
use crate::entity::{ColumnDef, EntityDef};
use crate::error::Result;
use crate::value::ValueKind;

#[derive(Debug, Clone, Default)]
pub(crate) struct Sketch {
    pub quirks: Quirks,
    pub texts: TextColumns,
    /// A trigger or a rule can drop a new row, or store it elsewhere.
    pub may_skip_inserts: bool,
    pub may_skip_updates: bool,
    /// The rows that a write reaches are not counted, as on a view of SQLite.
    pub hides_row_counts: bool,
}

/// How a column differs from the one that its field would get.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Quirk {
    /// On a server, it holds another kind of value.
    Holds(ColumnType),
    /// On SQLite, it converts otherwise.
    Converts(Affinity),
    /// It has an index that serves `=` better than a list of spellings, and no sign of other ones.
    HasOneSpelling,
    /// On MySQL, its collation tells case and its field does not.
    TellsCase,
    /// It has another type, which the driver converts to and from. Only computing must mind that.
    ComputesOtherwise,
}

/// The quirks of some entities' columns. Usually there are none.
#[derive(Debug, Clone, Default)]
pub(crate) struct Quirks(Option<Arc<[ColumnQuirk]>>);

type ColumnQuirk = (&'static ColumnDef, Quirk);

impl Quirks {
    fn new(all: Vec<ColumnQuirk>) -> Self {
        Self((!all.is_empty()).then(|| all.into()))
    }

    fn all(&self) -> &[ColumnQuirk] {
        self.0.as_deref().unwrap_or_default()
    }

    /// Whether a statement that computes nothing is written as it usually is.
    #[inline]
    pub fn change_nothing(&self) -> bool {
        self.all().iter().all(|(_, quirk)| *quirk == Quirk::ComputesOtherwise)
    }

    /// The quirk that matters to the field's values and comparisons.
    #[inline]
    pub fn of(&self, field: &ColumnDef) -> Option<&Quirk> {
        self.any_of(field).filter(|quirk| **quirk != Quirk::ComputesOtherwise)
    }

    pub fn computes_otherwise(&self, field: &ColumnDef) -> bool {
        self.any_of(field) == Some(&Quirk::ComputesOtherwise)
    }

    #[inline]
    pub fn any_of(&self, field: &ColumnDef) -> Option<&Quirk> {
        self.all().iter().find(|(other, _)| ptr::eq(*other, field)).map(|(_, quirk)| quirk)
    }

    pub fn and(self, other: &Self) -> Self {
        if other.0.is_none() { self } else { Self::new([self.all(), other.all()].concat()) }
    }

    /// Whether a text field takes only numbers. If its column is altered to hold text, MySQL gives
    /// no sign, and all other text would go on being refused.
    pub fn refuse_text(&self) -> bool {
        use ColumnType::{Bool, Float, Integer};
        self.all().iter().any(|(field, quirk)| {
            is_text(field.kind())
                && matches!(quirk, Quirk::Holds(Integer { .. } | Bool | Float { .. }))
        })
    }
}

pub(crate) fn is_text(kind: ValueKind) -> bool {
    matches!(kind, ValueKind::Text | ValueKind::Char | ValueKind::Enum(_))
}

impl Sketch {
    /// `None` if there is no such table.
    pub async fn read(ask: &mut dyn Ask, entity: &'static EntityDef) -> Result<Option<Self>> {
        let backend = ask.backend();
        let (quirks, texts) = (Vec::new(), Vec::new());
        let mut reading = Reading { backend, entity, found: None, quirks, texts };
        match backend {
            Backend::Sqlite => reading.sqlite(ask).await?,
            Backend::Postgres => reading.postgres(ask).await?,
            Backend::MySql => reading.mysql(ask).await?,
        }
        let (quirks, texts) = (Quirks::new(reading.quirks), TextColumns::new(reading.texts));
        Ok(reading.found.map(|sketch| Self { quirks, texts, ..sketch }))
    }
}

struct Reading {
    backend: Backend,
    entity: &'static EntityDef,
    found: Option<Sketch>,
    quirks: Vec<ColumnQuirk>,
    texts: Vec<(&'static ColumnDef, TextColumn)>,
}

/// The bits of `tgtype` are 1 for each row, 2 before, 4 insert, 16 update and 64 instead. A function
/// that only ever returns `NEW` skips nothing. A domain has the output function of its base type.
const ON_POSTGRES: &str = "
    SELECT attname, typcategory = 'S', coalesce(nullif(typbasetype, 0), atttypid)::int8,
        relhasrules AND relkind <> 'v', coalesce((
        SELECT bit_or(tgtype) FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
        WHERE to_regclass($1) IN (tgrelid, pg_partition_root(tgrelid))
            AND tgtype & 1 = 1 AND tgtype & 66 <> 0 AND tgenabled IN ('O', 'A')
            AND prosrc ~* '[[:<:]]return[[:space:]]+(?!new[[:space:]]*;)[^[:space:]]'), 0),
        collnamespace::regnamespace || '.' || quote_ident(collname), collisdeterministic IS TRUE,
        CASE typoutput::text WHEN 'bpcharout' THEN 'bpchar' WHEN 'citextout' THEN 'citext' ELSE 'text' END
    FROM pg_class c JOIN pg_attribute ON attrelid = c.oid JOIN pg_type t ON t.oid = atttypid
        LEFT JOIN pg_collation o ON o.oid = attcollation
    WHERE c.oid = to_regclass($1) AND attnum > 0";

/// The collations that ignore case, and those of our own tables.
const ONE_CASE: [&str; 3] = ["_ci", "utf8mb4_nopad_bin", "utf8mb4_0900_bin"];

/// The characters that fit MySQL's usual `max_sort_length`.
const SORTED_WHOLE: u32 = 255;

impl Reading {
    fn fields<'n>(&self, name: &'n str) -> impl Iterator<Item = &'static ColumnDef> + use<'n> {
        let backend = self.backend;
        self.entity.columns.iter().filter(move |it| backend.same_name(it.name, name))
    }

    fn text_column(&mut self, name: &str, column: Option<TextColumn>) {
        let fields = self.fields(name).filter(|field| is_text(field.kind()));
        self.texts.extend(fields.filter_map(|field| Some((field, column.clone()?))));
    }

    fn column(&mut self, name: &str, quirk: impl Fn(&ColumnDef) -> Option<Quirk>) -> &mut Sketch {
        let fields = self.fields(name);
        self.quirks.extend(fields.filter_map(|field| Some((field, quirk(field)?))));
        self.found.get_or_insert_default()
    }

    fn table(&self) -> String {
        self.backend.quote_qualified(self.entity.schema, self.entity.table)
    }

    async fn sqlite(&mut self, ask: &mut dyn Ask) -> Result<()> {
        let sql = format!(
            "SELECT type, name, lower(sql) FROM {} WHERE tbl_name = ?1 COLLATE NOCASE AND sql NOT NULL \
             UNION ALL SELECT 'column', name, type FROM pragma_table_xinfo(?1, ?2)",
            self.backend.quote_qualified(self.entity.schema, "sqlite_schema")
        );
        let question = Question::new(sql).bind(self.entity.table).bind(self.entity.schema);
        let mut rows = Vec::<(String, String, String)>::new();
        let add = |cells: &mut super::reader::Cells<'_>| {
            rows.push((cells.next()?, cells.next()?, cells.next()?));
            Ok(())
        };
        Question { may_fail: true, is_routine: true, ..question }.for_each(ask, add).await?;
        let all = |kind: &'static str| rows.iter().filter(move |row| row.0 == kind);
        let is_strict = all("table")
            .any(|(.., sql)| sql.rsplit(')').next().is_some_and(|end| end.contains("strict")));
        let conditions = all("index").filter_map(|(.., sql)| Some(sql.rsplit_once("where")?.1));
        let conditions: Vec<_> = conditions.collect();
        for (_, name, declared) in all("column") {
            let is_any = is_strict && declared.eq_ignore_ascii_case("any");
            let affinity = if is_any { Affinity::None } else { Affinity::of(declared) };
            let partial = conditions.iter().find(|condition| mentions(condition, &[name]));
            let sketch = self.column(name, |field| sqlite_quirk(field, affinity, partial.copied()));
            sketch.hides_row_counts = all("view").next().is_some();
            sketch.may_skip_inserts = all("trigger").any(|(.., sql)| sql.contains("ignore"));
            sketch.may_skip_updates = sketch.may_skip_inserts;
        }
        Ok(())
    }

    async fn postgres(&mut self, ask: &mut dyn Ask) -> Result<()> {
        let question = Question::new(ON_POSTGRES).bind(&*self.table());
        Question { is_routine: true, ..question }
            .for_each(ask, |cells| {
                let (name, is_text, oid): (String, _, _) =
                    (cells.next()?, cells.next()?, cells.next()?);
                let sketch = self.column(&name, |field| postgres_quirk(field, is_text, oid));
                let (has_rules, events): (bool, i32) = (cells.next()?, cells.next()?);
                sketch.may_skip_inserts = has_rules || events & 4 != 0;
                sketch.may_skip_updates = has_rules || events & 16 != 0;
                let (collation, is_deterministic, ty): (Option<String>, _, _) =
                    (cells.next()?, cells.next()?, cells.next()?);
                let column =
                    |collation| TextColumn { collation, ty, is_deterministic, is_short: false };
                self.text_column(&name, collation.map(column));
                Ok(())
            })
            .await
    }

    async fn mysql(&mut self, ask: &mut dyn Ask) -> Result<()> {
        let question = Question::new(format!("SHOW FULL COLUMNS FROM {}", self.table()));
        Question { may_fail: true, is_routine: true, ..question }
            .for_each(ask, |cells| {
                let (name, declared): (String, String) = (cells.next()?, cells.next()?);
                let (collation, _nullable, key): (Option<String>, String, String) =
                    (cells.next()?, cells.next()?, cells.next()?);
                let is_short = match mysql_type(&declared) {
                    ColumnType::Text { len, .. } => len.is_some_and(|len| len <= SORTED_WHOLE),
                    _ => true,
                };
                let column =
                    |collation| TextColumn { collation, is_short, ..TextColumn::default() };
                self.text_column(&name, collation.clone().map(column));
                let hides_case = |it: String| ONE_CASE.iter().any(|end| it.ends_with(end));
                let tells_case = collation.as_ref().is_some_and(|it| !it.ends_with("_ci"));
                let leads_an_index = key == "MUL" && collation.is_some_and(hides_case);
                self.column(&name, |field| match field.ignore_case && tells_case {
                    true => Some(Quirk::TellsCase),
                    false => mysql_quirk(field, &declared, leads_an_index),
                });
                Ok(())
            })
            .await
    }
}

/// `partial` is the condition of a partial index on the column.
fn sqlite_quirk(field: &ColumnDef, affinity: Affinity, partial: Option<&str>) -> Option<Quirk> {
    let kind = field.stored_kind();
    let differs = match kind {
        ValueKind::F32 | ValueKind::F64 => !affinity.makes_numbers(),
        _ if kind.is_integer() && affinity == Affinity::Text => {
            return Some(Quirk::ComputesOtherwise);
        }
        _ if kind.is_integer() => affinity == Affinity::None,
        _ => is_text(kind) && affinity != Affinity::Text,
    };
    // An index on `done = 'f'` shows that the table has words for its booleans.
    let is_ours =
        |condition: &str| is_text(kind) || kind == ValueKind::Bool && !condition.contains('\'');
    match differs {
        true => Some(Quirk::Converts(affinity)),
        false => partial.is_some_and(is_ours).then_some(Quirk::HasOneSpelling),
    }
}

/// The driver converts each value to its column's type, so only spellings and computing matter.
fn postgres_quirk(field: &ColumnDef, is_text: bool, oid: u32) -> Option<Quirk> {
    const BOOL: u32 = 16;
    const MONEY: u32 = 790;
    const DOUBLE: u32 = 701;
    const NUMERIC: u32 = 1700;
    let is_its_own = match field.kind() {
        ValueKind::Uuid | ValueKind::Bool if is_text => {
            return Some(Quirk::Holds(ColumnType::TEXT));
        }
        ValueKind::F32 if oid == DOUBLE => {
            return Some(Quirk::Holds(ColumnType::Float { single: false }));
        }
        ValueKind::Bool => oid == BOOL,
        ValueKind::F64 => oid == DOUBLE,
        ValueKind::Decimal => oid == NUMERIC || oid == MONEY,
        ValueKind::Text => is_text,
        _ => true,
    };
    (!is_its_own).then_some(Quirk::ComputesOtherwise)
}

fn mysql_type(declared: &str) -> ColumnType {
    mysql::column_type(declared.split(['(', ' ']).next().unwrap_or_default(), declared)
}

/// `leads_an_index` says that case is of no concern, and rows can be read in order by the column.
fn mysql_quirk(field: &ColumnDef, declared: &str, leads_an_index: bool) -> Option<Quirk> {
    use ColumnType::{Bool, Bytes, Decimal, Enum, Float, Integer, Text, Uuid};
    let (kind, ty) = (field.stored_kind(), mysql_type(declared));
    let is_digits = field.sql_type_on(Backend::MySql).is_some_and(|it| mentions(it, &["char(32)"]));
    let own_length = if is_digits { 32 } else { 36 };
    let differs = match (kind, &ty) {
        _ if declared.starts_with("inet") => return Some(Quirk::HasOneSpelling),
        (ValueKind::Uuid, Uuid) => return Some(Quirk::HasOneSpelling),
        (ValueKind::Uuid, Text { len, .. }) => {
            return (leads_an_index && *len == Some(own_length)).then_some(Quirk::HasOneSpelling);
        }
        (ValueKind::Uuid, _) => {
            !field.sql_type_on(Backend::MySql).is_some_and(|it| mentions(it, &["binary", "blob"]))
        }
        (ValueKind::Text, Enum { .. }) => return Some(Quirk::ComputesOtherwise),
        (_, Text { .. } | Enum { .. } | Bytes { .. }) => {
            kind.is_number() || kind == ValueKind::Bool
        }
        _ if is_text(kind) => true,
        (ValueKind::F64, Float { single }) => *single,
        (ValueKind::Decimal, Float { .. }) => true,
        (_, Integer { .. } | Bool | Float { .. } | Decimal { .. }) => {
            kind == ValueKind::Date || kind.is_timestamp()
        }
        _ => false,
    };
    differs.then_some(Quirk::Holds(ty))
}
