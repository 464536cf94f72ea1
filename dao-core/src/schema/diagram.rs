//! The entities and their references as a Mermaid diagram.

use std::fmt::Write;

use crate::entity::{ColumnDef, EntityDef, Reference};
use crate::registry::{Entities, Registry};
use crate::value::ValueKind;

impl Entities {
    /// A Mermaid `erDiagram` of the entities, their fields and their `references`.
    pub fn diagram(&self) -> String {
        let mut text = "erDiagram\n".to_owned();
        for entity in self.defs() {
            _ = writeln!(text, "    {} {{", quoted(entity.name));
            for index in 0..entity.columns.len() {
                _ = writeln!(text, "        {}", attribute(entity, index));
            }
            text.push_str("    }\n");
        }
        for entity in self.defs() {
            for Reference { parent, columns, .. } in entity.references() {
                let fields = || columns.iter().map(|&index| &entity.columns[index]);
                let is_unique = fields().any(|column| column.unique)
                    || entity.key == columns
                    || entity
                        .constraints
                        .indexes
                        .iter()
                        .any(|it| it.unique && it.columns() == columns);
                let parents = if fields().any(|column| column.ty.nullable) { "|o" } else { "||" };
                let children = if is_unique { "o|" } else { "o{" };
                let label = Vec::from_iter(fields().map(|column| column.field)).join(", ");
                let [parent, child, label] = [parent().name, entity.name, &label].map(quoted);
                _ = writeln!(text, "    {parent} {parents}--{children} {child} : {label}");
            }
        }
        text
    }
}

impl Registry {
    /// A Mermaid `erDiagram` of the entities, their fields and their `references`.
    pub fn diagram(&self) -> String {
        self.entities().diagram()
    }
}

fn attribute(entity: &EntityDef, index: usize) -> String {
    let column: &ColumnDef = &entity.columns[index];
    let marks = [
        ("PK", entity.key.contains(&index)),
        ("FK", entity.references().any(|reference| reference.columns.contains(&index))),
        ("UK", column.unique),
    ];
    let marks: Vec<_> =
        marks.iter().filter(|(_, applies)| *applies).map(|(mark, _)| *mark).collect();
    // Mermaid would take such a name for a mark.
    let is_mark = ["pk", "fk", "uk"].iter().any(|mark| column.field.eq_ignore_ascii_case(mark));
    let name = if is_mark { format!("{}_", column.field) } else { column.field.replace('.', "_") };
    let comment = if column.ty.nullable { "\"optional\"" } else { "" };
    let parts = [&kind_name(column.kind()), &name, &marks.join(", "), comment];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
}

/// Mermaid has no escapes inside a name, so what could end one is replaced.
fn quoted(name: &str) -> String {
    format!(
        "\"{}\"",
        name.replace(|letter: char| "\"%\\".contains(letter) || letter.is_control(), "_")
    )
}

/// A word for what a field holds.
pub(crate) fn kind_name(kind: ValueKind) -> String {
    match kind {
        ValueKind::Enum(_) => "enum".to_owned(),
        ValueKind::Array(element) => kind_name(*element) + "[]",
        other => format!("{other:?}").to_lowercase(),
    }
}
