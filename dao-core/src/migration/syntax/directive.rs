//! The comments that tell `migrate` how a statement meets a table that another program made.

use super::{Column, Part, Words, lex};
use crate::catalog::definitions::Named;
use crate::error::{Error, Result};
use crate::sql::Backend;

const MARK: &str = "-- dao: ";

#[derive(Debug, Clone)]
#[expect(clippy::large_enum_variant, reason = "the large one is the usual one")]
pub enum Directive {
    /// The statement is only there to stop other runners.
    Skip,
    In(Named, Instruction),
}

#[derive(Debug, Clone)]
pub enum Instruction {
    /// The statement changes or drops this column.
    Was(Column),
    /// The statement drops this part.
    Drops(Part),
    /// The same, and a later one puts another in its place.
    Replaces(Part),
    /// The statement renames this part, so it is passed over if the table has none of that name.
    OnlyIf(String),
    /// A native enum type must follow.
    Variants(Variants),
    /// On MySQL, the labels that [`Self::Variants`] renames can go now. It is never written.
    Retire(Variants),
}

/// The names are SQL literals.
#[derive(Debug, Clone)]
pub struct Variants {
    pub column: String,
    pub renamed: Vec<(String, String)>,
    pub added: Vec<String>,
}

impl Directive {
    /// The line of the file.
    pub fn comment(&self, backend: Backend) -> String {
        let Self::In(table, instruction) = self else { return format!("{MARK}skip") };
        let rest = match instruction {
            Instruction::Was(column) => format!("was {}", column.sql(backend)),
            Instruction::Drops(part) => format!("drops {}", part.sql()),
            Instruction::Replaces(part) => format!("replaces {}", part.sql()),
            Instruction::OnlyIf(name) => format!("only if {}", backend.quote(name)),
            Instruction::Variants(variants) | Instruction::Retire(variants) => {
                let renamed = variants.renamed.iter().map(|(old, new)| format!("{old} TO {new}"));
                let list = Vec::from_iter(renamed.chain(variants.added.iter().cloned())).join(", ");
                format!("variants {} {list}", backend.quote(&variants.column))
            }
        };
        let line = format!("in {} {rest}", table.quoted(backend));
        MARK.to_owned() + &line.replace('\\', r"\\").replace('\n', r"\n").replace('\r', r"\r")
    }

    /// Those in the comments before a statement, which begin at line `first`: the ones that a blank
    /// line parts from it, and the ones that are its own.
    pub(super) fn all_in(
        backend: Backend,
        comments: &str,
        first: usize,
    ) -> Result<(Vec<Self>, Vec<Self>)> {
        let (mut alone, mut own, mut is_in_block) = (Vec::new(), Vec::new(), false);
        for (number, line) in (first..).zip(comments.split_inclusive('\n')) {
            let text = line.trim();
            if is_in_block || text.starts_with("/*") {
                is_in_block = !text.contains("*/");
            } else if let Some(text) = text.strip_prefix(MARK) {
                let unknown =
                    || Error::input(format!("line {number} has an unknown `{MARK}` comment"));
                own.push(Self::parse(backend, text).ok_or_else(unknown)?);
            } else if text.is_empty() && line.ends_with('\n') {
                alone.append(&mut own);
            }
        }
        Ok((alone, own))
    }

    fn parse(backend: Backend, line: &str) -> Option<Self> {
        let unescaped = |piece: &str| piece.replace(r"\n", "\n").replace(r"\r", "\r");
        let line = Vec::from_iter(line.split(r"\\").map(unescaped)).join(r"\");
        let tokens = lex(backend, &line);
        if line == "skip" {
            return Some(Self::Skip);
        }
        let (table, words) = Words(&tokens).after("in")?.table()?;
        let rest = words.from(1);
        let instruction = match words.0.first()?.text {
            "was" => Instruction::Was(Column::read(backend, rest)?),
            "drops" => Instruction::Drops(Part::read(backend, rest, None)?),
            "replaces" => Instruction::Replaces(Part::read(backend, rest, None)?),
            "only" => Instruction::OnlyIf(rest.after("if")?.name(0)?),
            "variants" => {
                let (mut renamed, mut added) = (Vec::new(), Vec::new());
                for entry in rest.from(1).list() {
                    match entry.0 {
                        [name] => added.push(name.text.to_owned()),
                        [old, _, new] => renamed.push((old.text.to_owned(), new.text.to_owned())),
                        _ => return None,
                    }
                }
                Instruction::Variants(Variants { column: rest.name(0)?, renamed, added })
            }
            _ => return None,
        };
        Some(Self::In(table, instruction))
    }
}
