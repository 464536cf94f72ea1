//! PostgreSQL's catalog, from `pg_catalog`: `information_schema` hides the constraints of tables
//! that the user does not own, and materialized views.

use super::postgres_types::Types;
use super::reader::{Ask, Cells, Question, Tables};
use super::{Column, Sequence, Source, Table, TableName, Wanted};
use crate::backend::Backend;
use crate::entity::EntityDef;
use crate::error::Result;

const IN_SCHEMAS: &str = "
    SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND (
        nspname = ANY (current_schemas(false)) OR nspname = ANY ($1::text[])
        OR relname = ANY ($2::text[]) AND pg_table_is_visible(c.oid))";

const BY_NAME: &str = "SELECT to_regclass($1)::oid";

/// Follows one of the two above, and starts every query: `t` holds the relations of interest.
/// As an array they have a small estimate, which keeps the plans on the indexes.
const WITH_DESCENDANTS: &str = "
        UNION SELECT inhrelid FROM pg_inherits JOIN chosen ON inhparent = chosen.oid),
    t AS MATERIALIZED (
        SELECT c.oid, nspname, relname, relkind, relispartition, relhasrules, relowner
        FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE c.oid = ANY (ARRAY(SELECT oid FROM chosen)) AND relkind IN ('r', 'p', 'v', 'm', 'f'))";

/// Of the relation `t.oid`. A change to a catalog row gives it a new `xmin`; but the table's own
/// row gets one from `TRUNCATE` too. Looking for the triggers of each partition would lock them all,
/// so a partitioned table goes by all there are.
const STAMP: &str = "
    SELECT concat_ws(' ', c.oid, c.relkind, c.relowner, c.relhasrules, c.relhassubclass, c.relispartition,
        c.relchecks, row_security_active(c.oid),
        (SELECT sum(xmin::text::int8) FROM pg_attribute WHERE attrelid = c.oid),
        (SELECT sum(xmin::text::int8) FROM pg_attrdef WHERE adrelid = c.oid),
        CASE WHEN c.relkind = 'p' THEN (SELECT sum(xmin::text::int8) FROM pg_trigger WHERE NOT tgisinternal)
            ELSE (SELECT sum(xmin::text::int8) FROM pg_trigger WHERE tgrelid = c.oid) END)
    FROM pg_class c WHERE c.oid = ";

/// A foreign table counts as a view, because it cannot have a key either.
const TABLES: &str = "
    SELECT nspname, relname, t.oid, coalesce(pg_table_is_visible(t.oid), false), relkind IN ('v', 'm', 'f'),
        relispartition OR (
            SELECT count(*) > 0 FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = t.oid AND deptype = 'e'),
        row_security_active(t.oid), relhasrules AND relkind IN ('r', 'p'),
        ARRAY(SELECT inhrelid FROM pg_inherits WHERE inhparent = t.oid ORDER BY inhrelid), relkind = 'p', ";

const COLUMNS: &str = "
    SELECT t.nspname, t.relname, attname, format_type(atttypid, atttypmod), atttypid, attnotnull,
        attnotnull AND (SELECT count(*) > 0 FROM pg_constraint
            WHERE conrelid = t.oid AND contype = 'n' AND conkey[1] = attnum AND NOT convalidated),
        pg_get_expr(adbin, adrelid), attidentity::text, attgenerated <> '',
        (SELECT format('%I.%I', nspname, relname) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
            WHERE c.oid = seqrelid),
        seqincrement > 0, CASE WHEN seqincrement > 0 THEN seqmax ELSE seqmin END,
        has_sequence_privilege(seqrelid, 'UPDATE')
    FROM t JOIN pg_attribute ON attrelid = t.oid LEFT JOIN pg_attrdef d ON adrelid = t.oid AND adnum = attnum
        LEFT JOIN pg_sequence ON seqrelid = CASE
            WHEN attidentity <> '' THEN (SELECT min(objid) FROM pg_depend WHERE refclassid = 'pg_class'::regclass
                AND refobjid = coalesce(pg_partition_root(t.oid), t.oid) AND refobjsubid = attnum
                AND classid = 'pg_class'::regclass AND deptype = 'i')
            WHEN d.oid IS NOT NULL THEN (SELECT min(refobjid) FROM pg_depend WHERE classid = 'pg_attrdef'::regclass
                AND objid = d.oid AND refclassid = 'pg_class'::regclass AND refobjid <> t.oid) END
    WHERE attnum > 0 AND NOT attisdropped
    ORDER BY t.oid, attnum";

/// The access method 403 is the B-tree.
const INDEXES: &str = "
    SELECT nspname, relname, indexrelid, indisprimary, indisunique,
        coalesce((SELECT relam = 403 FROM pg_class WHERE oid = indexrelid), false), attname,
        CASE WHEN number = 0 THEN pg_get_indexdef(indexrelid, place::int, false) END, indoption[place - 1] & 1 = 1,
        coalesce((SELECT NOT collisdeterministic FROM pg_collation WHERE oid = indcollation[place - 1]), false)
    FROM t JOIN pg_index ON indrelid = t.oid
        CROSS JOIN unnest(indkey::int2[]) WITH ORDINALITY AS k (number, place)
        LEFT JOIN pg_attribute ON attrelid = t.oid AND attnum = number
    WHERE indisvalid AND indpred IS NULL AND place <= indnkeyatts
    ORDER BY place";

/// The copies that a key has for each partition, on either side, are left out. So are a key that is
/// `NOT ENFORCED` and a `PERIOD`, which is not compared for equality; both came with PostgreSQL 18.
const FOREIGN_KEYS: &str = "
    SELECT t.nspname, t.relname, conname, own.attname, n.nspname, parent.relname, other.attname,
        condeferrable, convalidated, pg_has_role(t.relowner, 'USAGE')
    FROM t JOIN pg_constraint c ON conrelid = t.oid AND contype = 'f'
        JOIN pg_class parent ON parent.oid = confrelid JOIN pg_namespace n ON n.oid = parent.relnamespace
        CROSS JOIN unnest(conkey, confkey) WITH ORDINALITY AS k (own_number, other_number, place)
        JOIN pg_attribute own ON own.attrelid = conrelid AND own.attnum = own_number
        JOIN pg_attribute other ON other.attrelid = confrelid AND other.attnum = other_number
    WHERE conparentid = 0 AND NOT to_jsonb(c) @> '{\"conenforced\": false}'
        AND NOT (to_jsonb(c) @> '{\"conperiod\": true}' AND place = cardinality(conkey))
    ORDER BY t.oid, conname, place";

/// Those that fire. The bits of `tgtype` are 1 for each row, 2 before, 4 insert and 16 update.
const TRIGGERS: &str = "
    SELECT nspname, relname, tgname, tgtype & 3 = 3, tgtype & 4 = 4, tgtype & 16 = 16, tgenabled = 'A', tginitdeferred,
        (SELECT prosrc FROM pg_proc WHERE pg_proc.oid = tgfoid)
    FROM t JOIN pg_trigger g ON tgrelid = t.oid
    WHERE tgenabled IN ('O', 'A') AND (NOT tgisinternal OR tgconstraint = 0)
    ORDER BY g.oid";

pub(super) async fn read(ask: &mut dyn Ask, wanted: Wanted<'_>, tables: &mut Tables) -> Result<()> {
    let question = |sql: &str| {
        let about = |roots: &str| {
            Question::new(
                ["WITH RECURSIVE chosen (oid) AS (", roots, WITH_DESCENDANTS, sql].concat(),
            )
        };
        match wanted {
            Wanted::Schemas { schemas, tables } => {
                about(IN_SCHEMAS).bind_all(schemas).bind_all(tables)
            }
            Wanted::Table { schema, name } => {
                about(BY_NAME).bind(&*Backend::Postgres.quote_qualified(schema, name))
            }
        }
    };
    let mut families = Vec::new();
    question(&format!("{TABLES} ({STAMP} t.oid) FROM t"))
        .for_each(ask, |cells| {
            let table = Table::new(Backend::Postgres, cells.next()?, cells.next()?);
            let mut table = Table {
                oid: cells.next()?,
                visible: cells.next()?,
                is_view: cells.next()?,
                is_internal: cells.next()?,
                has_row_security: cells.next()?,
                has_rules: cells.next()?,
                ..table
            };
            families.push(Family {
                parent: table.full_name(),
                oid: table.oid,
                children: cells.next()?,
                is_partitioned: cells.next()?,
            });
            table.stamp = cells.next::<Option<String>>()?.unwrap_or_default();
            tables.add(table);
            Ok(())
        })
        .await?;
    if tables.0.is_empty() {
        return Ok(());
    }
    let types = Types::read(ask).await?;
    tables
        .fill(ask, question(COLUMNS), |table, cells| {
            column(&types, cells).map(|column| table.columns.push(column))
        })
        .await?;
    tables.fill_indexes(ask, question(INDEXES)).await?;
    tables.fill_foreign_keys(ask, question(FOREIGN_KEYS)).await?;
    tables.fill_triggers(ask, question(TRIGGERS)).await?;
    link_families(&families, tables);
    Ok(())
}

fn column(types: &Types, cells: &mut Cells<'_>) -> Result<Column> {
    let mut column = types.column(cells.next()?, cells.next()?, cells.next()?);
    column.nullable &= !cells.next::<bool>()?;
    column.admits_null = cells.next()?;
    let default: Option<String> = cells.next()?;
    column.source = match (cells.next::<String>()?.as_str(), cells.next()?) {
        (_, true) => Source::Computed,
        ("a", _) => Source::IdentityAlways,
        ("d", _) => Source::Identity,
        _ if default.as_deref().is_some_and(is_next_value) => Source::Identity,
        _ => Source::Statement,
    };
    if let Some(name) = cells.next()?
        && matches!(column.source, Source::Identity | Source::IdentityAlways)
    {
        let (rises, end, may_set) = (cells.next()?, cells.next()?, cells.next()?);
        column.sequence = Some(Sequence { name, rises, end, may_set });
    }
    column.default = default.or(column.default);
    Ok(column)
}

/// Whether a default is the next value of a sequence, cast or not, and nothing more.
fn is_next_value(default: &str) -> bool {
    let call = default.trim_start_matches('(').strip_prefix("nextval(");
    let Some(name) = call.map(|call| call.trim_start_matches('(')) else { return false };
    // Quotes inside the name are doubled, so all that is not the name stands after an even number.
    let mut outside = name.split('\'').step_by(2).flat_map(|part| part.split("::"));
    outside.all(|part| part.chars().all(|c| c.is_ascii_alphanumeric() || "(),".contains(c)))
}

struct Family {
    parent: TableName,
    oid: u32,
    children: Vec<u32>,
    is_partitioned: bool,
}

/// Names each table's children, and gives a partitioned table the triggers of its partitions.
fn link_families(families: &[Family], tables: &mut Tables) {
    let by_oid: std::collections::HashMap<_, _> = families.iter().map(|f| (f.oid, f)).collect();
    let children = |family: &Family| -> Vec<&Family> {
        family.children.iter().filter_map(|oid| by_oid.get(oid).copied()).collect()
    };
    for family in families.iter().filter(|family| !family.children.is_empty()) {
        let mut partitions = if family.is_partitioned { children(family) } else { Vec::new() };
        let mut triggers = Vec::new();
        while let Some(partition) = partitions.pop() {
            let all = tables.0.get(&partition.parent).into_iter().flat_map(|t| &t.triggers);
            triggers.extend(all.filter(|trigger| trigger.table == partition.parent).cloned());
            partitions.extend(children(partition));
        }
        if let Some(table) = tables.0.get_mut(&family.parent) {
            table.children = children(family).iter().map(|child| child.parent.clone()).collect();
            table.triggers.extend(triggers);
        }
    }
}

/// SQL for the stamp of the table whose quoted name the SQL in `name` gives.
pub(crate) fn stamp_of(name: &str) -> String {
    format!("({STAMP} to_regclass({name}))")
}

pub(super) async fn stamp(ask: &mut dyn Ask, entity: &EntityDef) -> Result<Option<String>> {
    let name = Backend::Postgres.quote_qualified(entity.schema, entity.table);
    let question = Question::new(format!("SELECT {}", stamp_of("$1"))).bind(&*name);
    Ok(question.values(ask).await?.pop().flatten())
}

/// How many rows this transaction has put into the entity's table, and those that inherit from it.
pub(crate) async fn rows_inserted(ask: &mut dyn Ask, entity: &EntityDef) -> Result<u64> {
    let sum = "SELECT coalesce(sum(pg_stat_get_xact_tuples_inserted(oid)), 0) FROM t";
    let sql = ["WITH RECURSIVE chosen (oid) AS (", BY_NAME, WITH_DESCENDANTS, sum].concat();
    let name = Backend::Postgres.quote_qualified(entity.schema, entity.table);
    Ok(Question::new(sql).bind(&*name).values(ask).await?.pop().unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::is_next_value;

    #[test]
    fn only_a_bare_sequence_gives_its_values() {
        for default in [
            "nextval('q'::regclass)",
            "nextval('\"it''s + 1\"'::regclass)",
            "(nextval('a.q'::regclass))::integer",
            "nextval(('q'::text)::regclass)",
            "(nextval('q'::regclass))::numeric(20,0)",
        ] {
            assert!(is_next_value(default), "{default}");
        }
        for default in [
            "(7000000 + nextval('q'::regclass))",
            "(nextval('q'::regclass) * 10)",
            "(nextval('a'::regclass) + nextval('b'::regclass))",
            "((nextval('q'::regclass))::text || 'x'::text)",
            "'nextval('::text",
        ] {
            assert!(!is_next_value(default), "{default}");
        }
    }
}
