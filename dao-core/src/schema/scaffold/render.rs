//! The source text, laid out as rustfmt would. Whatever comes from the database is written as an
//! escaped string, in comments too.

use std::collections::BTreeSet;

use heck::ToSnakeCase;

use super::Dates;
use super::candidate::Shape;
use super::model::{Enum, Field, Model, Struct, is_read_only};
use super::names::{Rule, best_rule, renamed};
use crate::catalog::Table;
use crate::entity::Role;
use crate::sql::Backend;
use crate::value::{UnixUnit, ValueKind};

/// rustfmt's defaults for a line, and for the arguments of an attribute on one line.
const LINE_WIDTH: usize = 100;
const ATTRIBUTE_WIDTH: usize = 70;
const INDENT: &str = "    ";

pub(super) fn file(model: &Model<'_>) -> String {
    let import = match (model.enums.is_empty(), model.structs.is_empty()) {
        (_, true) => None,
        (true, _) => Some("use generic_dao::GenericDao;\n".to_owned()),
        (false, _) => Some("use generic_dao::{DaoValue, GenericDao};\n".to_owned()),
    };
    let enums = model.enums.iter().map(enumeration);
    let structs = model.structs.iter().map(|entity| structure(model, entity));
    [header(model)]
        .into_iter()
        .chain(import)
        .chain(enums)
        .chain(structs)
        .collect::<Vec<_>>()
        .join("\n")
}

fn header(model: &Model<'_>) -> String {
    let backend = model.catalog.backend;
    let fields = model.structs.iter().flat_map(|entity| &entity.fields);
    let needs: BTreeSet<_> =
        fields.filter_map(|field| dependency(field.ty.kind, model.dates)).collect();
    let driver = dialect_name(backend);
    let features: Vec<_> =
        [driver].into_iter().chain(needs.iter().map(|(feature, _)| *feature)).collect();
    let mut lines = vec![
        format!("Written by dao-scaffold from a {backend} database, and yours to edit. It needs:"),
        String::new(),
        "[dependencies]".to_owned(),
        format!("generic-dao = {{ path = \"../generic-dao/dao-core\", features = {features:?} }}"),
    ];
    lines.extend(needs.iter().map(|(_, line)| line.to_string()));
    lines.push(String::new());
    lines.push(
        "Put in your own `path` or `git`, and add the feature \"cli\" for the command line.".into(),
    );
    for (heading, findings) in [
        ("Not everything could be mapped:", &model.findings.warnings),
        ("Before you take an export for a backup:", &model.findings.remarks),
    ] {
        if !findings.is_empty() {
            lines.extend([String::new(), heading.to_owned()]);
            lines.extend(findings.iter().map(|finding| format!("- {finding}")));
        }
    }
    lines.iter().map(|line| comment("", line)).collect()
}

/// Of its feature, and in `sql_type(…)`.
fn dialect_name(backend: Backend) -> &'static str {
    match backend {
        Backend::Sqlite => "sqlite",
        Backend::Postgres => "postgres",
        Backend::MySql => "mysql",
    }
}

/// The feature of generic-dao and the line of `Cargo.toml` that a field needs.
fn dependency(kind: ValueKind, dates: Dates) -> Option<(&'static str, &'static str)> {
    Some(match (kind, dates) {
        (ValueKind::Decimal, _) => ("rust_decimal", "rust_decimal = \"1\""),
        (ValueKind::Uuid, _) => ("uuid", "uuid = \"1\""),
        (ValueKind::Json, _) => ("json", "serde_json = \"1\""),
        _ if !kind.is_timestamp() && !matches!(kind, ValueKind::Date | ValueKind::Time) => {
            return None;
        }
        (_, Dates::Chrono) => ("chrono", "chrono = \"0.4\""),
        (_, Dates::Time) => ("time", "time = \"0.3\""),
        (_, Dates::Jiff) => ("jiff", "jiff = \"1\""),
    })
}

fn enumeration(item: &Enum<'_>) -> String {
    let rule = best_rule(item.variants.iter().map(|(name, label)| (name.as_str(), *label)));
    let mut text = "#[derive(Debug, Clone, Copy, PartialEq, Eq, DaoValue)]\n".to_owned();
    text += &attributes("", rename_all(rule));
    if repeats_a_word(item) {
        text += "#[allow(clippy::enum_variant_names)]\n";
    }
    text += &format!("pub enum {} {{\n", item.name);
    for (name, label) in &item.variants {
        text += &attributes(
            INDENT,
            (renamed(rule, name) != *label).then(|| format!("rename = {label:?}")),
        );
        text += &format!("{INDENT}{name},\n");
    }
    text + "}\n"
}

/// Whether clippy would find the variants' names repetitive.
fn repeats_a_word(item: &Enum<'_>) -> bool {
    let names = || item.variants.iter().map(|(name, _)| name);
    let all_share = |word: fn(&str) -> Option<&str>| {
        let words = names().map(|name| word(&name.to_snake_case()).map(str::to_owned));
        words.collect::<BTreeSet<_>>().len() == 1
    };
    item.variants.len() >= 3
        && (all_share(|name| name.split('_').next())
            || all_share(|name| name.rsplit('_').next())
            || names().any(|name| name.starts_with(&item.name) || name.ends_with(&item.name)))
}

fn structure(model: &Model<'_>, entity: &Struct<'_>) -> String {
    let table = entity.table;
    let rule = best_rule(entity.fields.iter().map(|field| (&*field.name, &*field.column.name)));
    let arguments = [
        Some(format!("table = {:?}", table.name)),
        (!table.visible).then(|| format!("schema = {:?}", table.schema)),
        is_read_only(table).then(|| "view".to_owned()),
        entity.order.map(|field| format!("order_column = {:?}", entity.fields[field].column.name)),
        rename_all(rule),
    ];
    let mut text: String = entity.notes.iter().map(|note| comment("", note)).collect();
    text += "#[derive(Debug, Clone, PartialEq, GenericDao)]\n";
    text += &attributes("", arguments.into_iter().flatten());
    let lists = entity.constraints.iter().chain(&entity.relations);
    text.extend(lists.map(|list| attributes("", [list.clone()])));
    text.extend(entity.checks.iter().map(|(name, sql)| check(name, sql)));
    if entity.constraints.iter().any(|list| list.len() > ATTRIBUTE_WIDTH && !list.contains('[')) {
        text += "#[rustfmt::skip]\n";
    }
    text += &format!("pub struct {} {{\n", entity.name);
    for field in &entity.fields {
        text.extend(field.notes.iter().map(|note| comment(INDENT, note)));
        text += &attributes(INDENT, field_arguments(field, rule, table));
        let (start, ty) = (format!("{INDENT}pub {}:", field.name), rust_type(model, field));
        let fits = start.len() + ty.len() + 2 <= LINE_WIDTH;
        text += &if fits {
            format!("{start} {ty},\n")
        } else {
            format!("{start}\n{INDENT}{INDENT}{ty},\n")
        };
    }
    text + "}\n"
}

fn check(name: &str, sql: &str) -> String {
    match format!("#[dao(check({name}({sql})))]\n") {
        line if sql.chars().count() <= ATTRIBUTE_WIDTH && line.chars().count() <= LINE_WIDTH => {
            line
        }
        _ => format!("#[dao(check({name}(\n{INDENT}{sql}\n)))]\n"),
    }
}

fn field_arguments(field: &Field<'_>, rule: Option<Rule>, table: &Table) -> Vec<String> {
    let (column, ty) = (field.column, &field.ty);
    let flag = |name: &str, applies: bool| applies.then(|| name.to_owned());
    // These limit writes and shape the table, so a view has no use for them.
    let stored = |argument: Option<String>| argument.filter(|_| !is_read_only(table));
    let types = [(dialect_name(table.backend), &ty.own_type), ("mysql", &field.mysql_type)];
    let types = types
        .iter()
        .filter_map(|(dialect, name)| Some(format!("{dialect} = {:?}", name.as_ref()?)));
    let types = Vec::from_iter(types).join(", ");
    let scale = ty.scale.map(|scale| format!("scale = {scale}"));
    let arguments = [
        flag("id", field.is_key),
        flag("generated", field.role == Role::Generated),
        flag("computed", field.role == Role::Computed),
        flag("updated_at", field.role == Role::UpdatedAt),
        (renamed(rule, &field.name) != column.name).then(|| format!("column = {:?}", column.name)),
        flag("sql_type = \"BINARY(16)\"", ty.is_binary),
        (!ty.is_binary && !types.is_empty()).then(|| format!("sql_type({types})")),
        stored(ty.len.map(|len| format!("len = {len}"))),
        stored(ty.precision.map(|precision| format!("precision = {precision}"))),
        if ty.kind == ValueKind::Decimal { scale } else { stored(scale) },
        flag("unix = \"seconds\"", ty.unix == Some(UnixUnit::Seconds)),
        flag("unix = \"millis\"", ty.unix == Some(UnixUnit::Millis)),
        flag("file(verbatim)", ty.verbatim),
        stored(flag("unique", field.is_unique)),
        field.references.as_ref().map(|parent| format!("references = {parent}")),
        field.on_delete.map(str::to_owned),
        field.relation.as_ref().map(|name| format!("relation = {name}")),
    ];
    arguments.into_iter().flatten().collect()
}

fn rust_type(model: &Model<'_>, field: &Field<'_>) -> String {
    let by_library = |names: [&str; 3]| names[model.dates as usize].to_owned();
    let scalar = match (field.enumeration, field.ty.kind) {
        (Some(position), _) => model.enums[position].name.clone(),
        (_, ValueKind::Text) => "String".to_owned(),
        (_, ValueKind::Bytes) => "Vec<u8>".to_owned(),
        (_, ValueKind::Decimal) => "rust_decimal::Decimal".to_owned(),
        (_, ValueKind::Uuid) => "uuid::Uuid".to_owned(),
        (_, ValueKind::Json) => "serde_json::Value".to_owned(),
        (_, ValueKind::Date) => {
            by_library(["chrono::NaiveDate", "time::Date", "jiff::civil::Date"])
        }
        (_, ValueKind::Time) => {
            by_library(["chrono::NaiveTime", "time::Time", "jiff::civil::Time"])
        }
        (_, ValueKind::DateTime) => by_library([
            "chrono::NaiveDateTime",
            "time::PrimitiveDateTime",
            "jiff::civil::DateTime",
        ]),
        (_, ValueKind::Instant) => {
            by_library(["chrono::DateTime<chrono::Utc>", "time::OffsetDateTime", "jiff::Timestamp"])
        }
        (_, primitive) => format!("{primitive:?}").to_lowercase(),
    };
    let ty = match field.ty.shape {
        Shape::Scalar => scalar,
        Shape::List => format!("Vec<{scalar}>"),
        Shape::ListWithNulls => format!("Vec<Option<{scalar}>>"),
    };
    if field.nullable { format!("Option<{ty}>") } else { ty }
}

fn rename_all(rule: Option<Rule>) -> Option<String> {
    rule.map(|(name, _)| format!("rename_all = {name:?}"))
}

/// As many `#[dao(…)]` as it takes for rustfmt to leave them alone.
fn attributes(indent: &str, arguments: impl IntoIterator<Item = String>) -> String {
    let mut groups: Vec<String> = Vec::new();
    for argument in arguments {
        match groups.last_mut().filter(|group| group.len() + argument.len() + 2 <= ATTRIBUTE_WIDTH)
        {
            Some(group) => *group += &format!(", {argument}"),
            None => groups.push(argument),
        }
    }
    let attribute = |group: &String| match format!("{indent}#[dao({group})]") {
        line if line.len() < LINE_WIDTH => line + "\n",
        _ => format!("{indent}#[dao(\n{indent}{INDENT}{group}\n{indent})]\n"),
    };
    groups.iter().map(attribute).collect()
}

/// A line break would end the comment, and the compiler refuses marks that reorder text.
fn comment(indent: &str, text: &str) -> String {
    let escaped = text.chars().map(|letter| match letter {
        '"' | '\'' | '\\' => letter.to_string(),
        other => other.escape_debug().to_string(),
    });
    format!("{indent}// {}", escaped.collect::<String>()).trim_end().to_owned() + "\n"
}
