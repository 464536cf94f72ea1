//! MySQL and MariaDB change a table in one statement, which happens whole or not at all.

use super::{Clauses, add_step, drop_step, dropping, unaltered};
use crate::catalog::mentions;
use crate::migration::plan::checks::Rows;
use crate::migration::plan::step::{Block, Risk};
use crate::migration::plan::table_change::TableChange;
use crate::migration::syntax::{Column, Facet};
use crate::sql::{Backend, Dialect};

const MYSQL: Backend = Backend::MySql;

pub(super) fn strict() -> Block {
    let sql = "SET sql_mode = concat(@@sql_mode, ',STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO')";
    Block::serving(Risk::Safe, "have the server cut no value and renumber no row", [sql.to_owned()])
}

pub(super) fn blocks(dialect: Dialect, table: &TableChange<'_>) -> Vec<Block> {
    let name = table.new.quoted(MYSQL);
    let (mut blocks, mut alter) = (Vec::new(), Clauses::default());
    // With a binary log, MySQL takes no such default in a statement that adds a column.
    let mut apart = Clauses::default();
    let varies = |column: &Column| {
        dialect == Dialect::MySql
            && mentions(&column.clause(Facet::Default), &["uuid(", "rand(", "sysdate("])
    };
    alter.drop_parts(table);
    for column in &table.kept {
        let statement =
            if varies(&column.new) && !table.added.is_empty() { &mut apart } else { &mut alter };
        match column.is_redefined() {
            true => statement.modify(table, column, column.new.sql(MYSQL)),
            false => blocks.extend(unaltered(column)),
        }
    }
    for column in &table.added {
        let step = add_step(table, column);
        if varies(column) {
            let bare = column.without(&[Facet::Null, Facet::Default]).sql(MYSQL);
            let value = column.clause(Facet::Default).replacen("DEFAULT ", "", 1);
            let fill = format!("UPDATE {name} SET {} = {value}", MYSQL.quote(&column.name));
            blocks.push(Block::new(
                step.clone(),
                [format!("ALTER TABLE {name} ADD COLUMN {bare}"), fill],
            ));
            apart.push([step], format!("MODIFY COLUMN {}", column.sql(MYSQL)));
        } else {
            let is_hidden = column.clause(Facet::Other).ends_with("INVISIBLE");
            alter.push((!is_hidden).then_some(step), format!("ADD COLUMN {}", column.sql(MYSQL)));
        }
    }
    for (old_name, column) in &table.dropped {
        let Some(column) = column else { continue };
        alter.block.directives.push(dropping(&table.new, column));
        alter.push(
            [drop_step(table, old_name)],
            format!("DROP COLUMN {}", MYSQL.quote(&column.name)),
        );
    }
    alter.add_parts(table);

    // The server would round what another client has written since the first check.
    let rows = Rows { backend: MYSQL, table: &table.new, key: Vec::new() };
    let retyped = table.kept.iter().filter(|it| it.is_retyped() && it.variants.renamed.is_empty());
    let checks = Vec::from_iter(retyped.flat_map(|column| rows.fit(column, &column.new.name)));
    let altered =
        [apart, alter].into_iter().filter_map(|it| it.into_block(format!("ALTER TABLE {name}")));
    if checks.is_empty() {
        blocks.extend(altered);
        return blocks;
    }
    let (lock, unlock) = (format!("LOCK TABLES {name} WRITE"), "UNLOCK TABLES".to_owned());
    blocks.push(Block::serving(Risk::LocksTable, "keep writers out while it changes", [lock]));
    blocks.extend(checks.into_iter().chain(altered));
    blocks.push(Block::serving(Risk::Safe, "let them in again", [unlock]));
    blocks
}
