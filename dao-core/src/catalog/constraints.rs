//! What only `check` and scaffolding ask about constraints.

use std::collections::{BTreeSet, HashMap};

use super::reader::{Ask, Cells, Question};
use super::{Catalog, ForeignKey, Table, TableName};
use crate::backend::Backend;
use crate::error::Result;

/// What each foreign key does when a parent is deleted, as SQL, unless it just refuses.
#[derive(Default)]
pub(crate) struct DeleteRules(HashMap<(TableName, String), String>);

impl DeleteRules {
    pub async fn read(ask: &mut dyn Ask, catalog: &Catalog) -> Result<Self> {
        const ON_SQLITE: &str = "
            SELECT t.schema, t.name, k.id, k.on_delete
            FROM pragma_table_list t CROSS JOIN pragma_foreign_key_list(t.name, t.schema) k
            WHERE t.type = 'table' AND t.schema = ?";
        const ON_POSTGRES: &str = "
            SELECT nspname, relname, conname, CASE confdeltype
                WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' WHEN 'd' THEN 'SET DEFAULT' ELSE 'RESTRICT' END
            FROM pg_constraint JOIN pg_class c ON c.oid = conrelid JOIN pg_namespace n ON n.oid = relnamespace
            WHERE contype = 'f' AND nspname = $1";
        const ON_MYSQL: &str = "
            SELECT constraint_schema, table_name, constraint_name, delete_rule
            FROM information_schema.referential_constraints WHERE constraint_schema = ?";
        let sql = match catalog.backend {
            Backend::Sqlite => ON_SQLITE,
            Backend::Postgres => ON_POSTGRES,
            Backend::MySql => ON_MYSQL,
        };
        let children = catalog.tables.iter().filter(|table| !table.foreign_keys.is_empty());
        let mut rules = HashMap::new();
        for schema in BTreeSet::from_iter(children.map(|table| table.schema.as_str())) {
            let add = |cells: &mut Cells<'_>| {
                let (key, rule): (_, String) =
                    ((cells.table_name()?, cells.next()?), cells.next()?);
                rules.extend((rule != "RESTRICT" && rule != "NO ACTION").then_some((key, rule)));
                Ok(())
            };
            Question::new(sql).bind(schema).for_each(ask, add).await?;
        }
        Ok(Self(rules))
    }

    pub fn of(&self, table: &Table, key: &ForeignKey) -> Option<&str> {
        self.0.get(&(table.full_name(), key.name.clone())).map(String::as_str)
    }
}

/// A condition that each row of a table meets.
#[cfg(feature = "scaffold")]
pub(crate) struct Check {
    /// Empty if it has none.
    pub name: String,
    pub sql: String,
    /// It holds for every row, and needs nothing that an empty database lacks.
    pub stands_alone: bool,
}

#[cfg(feature = "scaffold")]
pub(crate) async fn checks(
    ask: &mut dyn Ask,
    catalog: &Catalog,
    table: &Table,
) -> Result<Vec<Check>> {
    // Built-in objects have no dependents.
    const ON_POSTGRES: &str = "
        SELECT conname, pg_get_expr(conbin, conrelid), convalidated AND NOT connoinherit AND NOT EXISTS (
            SELECT FROM pg_depend WHERE classid = 'pg_constraint'::regclass AND objid = c.oid
                AND (refclassid <> 'pg_class'::regclass OR refobjid <> conrelid))
        FROM pg_constraint c WHERE conrelid = to_regclass(format('%I.%I', $1::text, $2::text)) AND contype = 'c'
        ORDER BY conname";
    // That of `json_valid` is how MariaDB says JSON.
    const ON_MARIADB: &str = "
        SELECT constraint_name, check_clause, true FROM information_schema.check_constraints
        WHERE constraint_schema = ? AND table_name = ? AND check_clause NOT LIKE 'json_valid(`%`)' ORDER BY 1";
    const ON_MYSQL: &str = "
        SELECT constraint_name, check_clause, enforced = 'YES'
        FROM information_schema.table_constraints NATURAL JOIN information_schema.check_constraints
        WHERE constraint_schema = ? AND table_name = ? ORDER BY 1";
    use crate::backend::Dialect;

    let sql = match catalog.dialect {
        Dialect::Sqlite => return Ok(super::sqlite_definition::checks(&table.stamp)),
        Dialect::Postgres => ON_POSTGRES,
        Dialect::MariaDb => ON_MARIADB,
        Dialect::MySql => ON_MYSQL,
    };
    let mut checks = Vec::new();
    let add = |cells: &mut Cells<'_>| {
        let mut check =
            Check { name: cells.next()?, sql: cells.next()?, stands_alone: cells.next()? };
        if catalog.dialect == Dialect::MySql {
            match super::mysql::sql_of(&check.sql, true, "") {
                Some(sql) => check.sql = sql,
                None => check.stands_alone = false,
            }
        }
        checks.push(check);
        Ok(())
    };
    Question::new(sql).bind(&*table.schema).bind(&*table.name).for_each(ask, add).await?;
    Ok(checks)
}
