//! What a database says of its tables, asked without the library's help.

use generic_dao::{Backend, Entities};

use super::texts;
use crate::support::TestDb;

const SQLITE: [&str; 4] = [
    "SELECT concat_ws(' ', t.name, c.name, c.type, c.`notnull`, c.dflt_value, c.pk, c.hidden, t.sql LIKE '%AUTOINCREMENT%')
     FROM sqlite_schema t, pragma_table_xinfo(t.name) c WHERE t.type = 'table' AND t.name <> 'sqlite_sequence'",
    "SELECT concat_ws(' ', t.name, i.origin, i.`unique`, iif(i.origin = 'c', i.name, ''),
         (SELECT group_concat(concat_ws(' ', name, `desc`, coll)) FROM pragma_index_xinfo(i.name) WHERE `key`),
         (SELECT replace(replace(sql, '`', ''), '\"', '') FROM sqlite_schema WHERE name = i.name))
     FROM sqlite_schema t, pragma_index_list(t.name) i WHERE t.type = 'table'",
    "SELECT concat_ws(' ', t.name, k.`table`, k.`from`, k.`to`, k.on_delete, k.on_update)
     FROM sqlite_schema t, pragma_foreign_key_list(t.name) k WHERE t.type = 'table'",
    "SELECT concat_ws(' ', name, type) FROM sqlite_schema WHERE name NOT LIKE 'sqlite%'",
];

const POSTGRES: [&str; 3] = [
    "SELECT concat_ws(' ', relname, attname, format_type(atttypid, atttypmod), attnotnull, attidentity, attgenerated,
         attcollation::regcollation, pg_get_expr(adbin, adrelid))
     FROM pg_class c JOIN pg_attribute ON attrelid = c.oid LEFT JOIN pg_attrdef ON (adrelid, adnum) = (c.oid, attnum)
     WHERE relnamespace = 'public'::regnamespace AND relkind = 'r' AND attnum > 0 AND NOT attisdropped",
    "SELECT concat_ws(' ', conrelid::regclass, conname, pg_get_constraintdef(oid)) FROM pg_constraint
     WHERE connamespace = 'public'::regnamespace AND contype <> 'n'",
    "SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'",
];

const MYSQL: [&str; 5] = [
    "SELECT concat_ws(' ', table_name, column_name, column_type, is_nullable, column_default, extra, collation_name,
         generation_expression, nullif(column_comment, ''))
     FROM information_schema.columns WHERE table_schema = database()",
    "SELECT concat_ws(' ', table_name, index_name, non_unique, seq_in_index, column_name, `collation`, sub_part)
     FROM information_schema.statistics WHERE table_schema = database()",
    "SELECT concat_ws(' ', table_name, constraint_name, column_name, referenced_table_name, referenced_column_name)
     FROM information_schema.key_column_usage WHERE table_schema = database()",
    "SELECT concat_ws(' ', table_name, constraint_name, delete_rule, update_rule)
     FROM information_schema.referential_constraints WHERE constraint_schema = database()",
    "SELECT concat_ws(' ', constraint_name, check_clause)
     FROM information_schema.check_constraints WHERE constraint_schema = database()",
];

/// A line for each column, index and constraint. The order of columns is left out, because
/// PostgreSQL can only add one at the end.
pub async fn describe(db: &TestDb) -> Vec<String> {
    let mut lines = Vec::new();
    for sql in db.pick::<&[&str]>(&SQLITE, &POSTGRES, &MYSQL) {
        lines.extend(texts(db, *sql).await);
    }
    if db.backend() == Backend::Sqlite {
        // Only a table's statement has the names of constraints, checks, collations and expressions.
        let statements = texts(db, "SELECT sql FROM sqlite_schema WHERE type = 'table'").await;
        let words = ["CONSTRAINT", "COLLATE", "GENERATED"];
        let has_more = |line: &&str| words.iter().any(|word| line.contains(word));
        let plain = |line: &str| line.trim_matches([' ', ',', ')']).replace(['`', '"'], "");
        // A column that SQLite adds by itself is on the line of the one before it.
        let statements = Vec::from_iter(statements.iter().map(|sql| sql.replace(", ", "\n")));
        lines.extend(statements.iter().flat_map(|sql| sql.lines()).filter(has_more).map(plain));
    }
    lines.retain(|line| !line.contains("_sqlx_migrations"));
    lines.sort();
    lines
}

/// Drops every table, which is quicker than making another database.
pub async fn wipe(db: &TestDb) {
    let (names, without_keys) = db.pick(
        (
            "SELECT name FROM sqlite_schema WHERE type = 'table' AND name <> 'sqlite_sequence'",
            "PRAGMA foreign_keys = OFF;",
        ),
        ("SELECT tablename::text FROM pg_tables WHERE schemaname = 'public'", ""),
        (
            "SELECT table_name FROM information_schema.tables WHERE table_schema = database()",
            "SET foreign_key_checks = 0;",
        ),
    );
    let cascade = db.pick("", " CASCADE", "");
    let drop =
        |name: &String| format!("DROP TABLE {}{cascade};", quote(db.pick('`', '"', '`'), name));
    let drops = String::from_iter(texts(db, names).await.iter().map(drop));
    db.execute_script(format!("{without_keys}{drops}")).await.unwrap();
}

pub fn quote(mark: char, name: &str) -> String {
    format!("{mark}{}{mark}", name.replace(mark, &format!("{mark}{mark}")))
}

/// What `create_tables` makes in `scratch`, once that is emptied.
pub async fn as_created(scratch: &TestDb, entities: &Entities) -> Vec<String> {
    wipe(scratch).await;
    entities.on(scratch).create_tables().await.unwrap();
    describe(scratch).await
}

pub async fn assert_has(db: &TestDb, expected: &[String], context: &str) {
    let found = describe(db).await;
    let only =
        |a: &[String], b: &[String]| Vec::from_iter(a.iter().filter(|it| !b.contains(it)).cloned());
    let (surplus, lacking) = (only(&found, expected), only(expected, &found));
    assert!(found == expected, "surplus: {surplus:#?}\nlacking: {lacking:#?}\n{context}");
}

/// Fails unless the tables are those that `create_tables` makes in an empty database.
pub async fn assert_as_created(db: &TestDb, entities: &Entities) {
    assert_has(db, &as_created(&TestDb::new(db.backend()).await, entities).await, "").await;
}
