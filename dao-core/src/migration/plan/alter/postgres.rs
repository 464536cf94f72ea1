//! PostgreSQL changes each property of a column by itself.

use super::{add_step, unaltered};
use crate::migration::plan::column_change::ColumnChange;
use crate::migration::plan::step::{Block, Risk};
use crate::migration::plan::table_change::TableChange;
use crate::migration::syntax::{Directive, Facet, Instruction};
use crate::sql::Backend;

const POSTGRES: Backend = Backend::Postgres;

pub(super) fn blocks(table: &TableChange<'_>) -> Vec<Block> {
    let mut blocks =
        Vec::from_iter(table.kept.iter().flat_map(|column| alter_column(table, column)));
    for column in &table.added {
        let sql = format!(
            "ALTER TABLE {} ADD COLUMN {}",
            table.new.quoted(POSTGRES),
            column.sql(POSTGRES)
        );
        blocks.push(Block::new(add_step(table, column), [sql]));
    }
    blocks
}

fn alter_column(table: &TableChange<'_>, column: &ColumnChange<'_>) -> Vec<Block> {
    let (table_name, name) = (table.new.quoted(POSTGRES), POSTGRES.quote(&column.new.name));
    let alter = |action: &str| format!("ALTER TABLE {table_name} ALTER COLUMN {name} {action}");
    let (old, new) = (&column.old, &column.new);
    let mut blocks = Vec::new();

    // A default of the old type would not convert.
    let resets_default =
        column.differs(Facet::Default) || column.is_retyped() && old.has(Facet::Default);
    let loses_counter = old.has(Facet::Counter) && column.differs(Facet::Counter);
    let was = Directive::In(table.new.clone(), Instruction::Was(old.clone()));
    // The structs say only that the database gives the time. An adopted table may say which.
    let respells_now = old.defaults_to_now(POSTGRES) && new.defaults_to_now(POSTGRES);
    let fitted = |block: Block| if respells_now { block.with(was.clone()) } else { block };
    let removals = [
        loses_counter.then(|| alter("DROP IDENTITY IF EXISTS")),
        (loses_counter || resets_default && old.has(Facet::Default)).then(|| alter("DROP DEFAULT")),
    ];
    if removals.iter().any(Option::is_some) {
        let purpose = format!("drop the old default of {}", column.label);
        blocks.push(fitted(Block::serving(Risk::Safe, &purpose, removals.into_iter().flatten())));
    }

    match column.type_step(Risk::LocksTable).filter(|_| column.is_retyped()) {
        None => blocks.extend(unaltered(column)),
        Some(step) => {
            let using =
                column.conversion().map(|value| format!("USING {value}")).unwrap_or_default();
            let words = ["TYPE", &new.sql_type, &new.clause(Facet::Collation), &using];
            let sql =
                alter(&Vec::from_iter(words.into_iter().filter(|it| !it.is_empty())).join(" "));
            blocks.push(Block::new(step, [sql]).with(was.clone()));
        }
    }
    let null = if new.is_required() { "SET NOT NULL" } else { "DROP NOT NULL" };
    blocks.extend(column.null_step(Risk::Safe).map(|step| Block::new(step, [alter(null)])));

    let mut supply = Vec::new();
    if resets_default && new.has(Facet::Default) {
        supply.push(alter(&format!("SET {}", new.clause(Facet::Default))));
    }
    if column.differs(Facet::Counter) && new.has(Facet::Counter) {
        let [of, column] = [&table_name, &new.name].map(|text| POSTGRES.text_literal(text));
        supply.push(alter(&format!("ADD {}", new.clause(Facet::Counter))));
        supply.push(format!(
            "SELECT setval(pg_get_serial_sequence({of}, {column}), max({name})) FROM {table_name} HAVING max({name}) > 0"
        ));
    }
    match column.supply_step(Risk::Safe) {
        Some(step) => blocks.push(fitted(Block::new(step, supply))),
        None if supply.is_empty() => {}
        None => blocks.push(fitted(Block::serving(Risk::Safe, "set the default again", supply))),
    }
    blocks
}
