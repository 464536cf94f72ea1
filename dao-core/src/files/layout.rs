//! The fields of an entity as they stand in a file.

use std::borrow::Cow;
use std::sync::{Arc, Mutex, PoisonError};

use chrono::format::{Item, StrftimeItems};

use super::Format;
use crate::dao::ResultLayout;
use crate::entity::{Align, ColumnDef, EntityDef, Row};
use crate::error::{Error, Result};
use crate::sql::{Expr, Node};
use crate::value::{Value, ValueBuffer, ValueError, ValueKind};

/// The fields that are not `file(skip)`, in the struct's order.
#[derive(Debug, Clone)]
pub(super) struct Layout {
    pub entity: &'static EntityDef,
    /// Says what the cells of a row are. Without it, they are the entity's columns.
    result: Option<Arc<ResultLayout>>,
    pub fields: Vec<FileField>,
}

/// What a query reads.
pub(super) struct Chosen {
    pub result: Arc<ResultLayout>,
    /// The cells to write, each with its header unless that is its column's own.
    pub columns: Vec<(usize, Option<String>)>,
}

#[derive(Debug, Clone)]
pub(super) struct FileField {
    /// The position among the cells of a row: for a whole table, in the entity's columns.
    pub index: usize,
    pub column: &'static ColumnDef,
    pub header: &'static str,
    /// What a query's export calls it instead.
    pub renamed: Option<String>,
    /// Whether a cell can be NULL. Behind a relation it can, even if its column cannot.
    pub nullable: bool,
    /// The parsed `file(format = …)`.
    pub pattern: Option<Vec<Item<'static>>>,
    /// The cells are as the database holds them. For an import, a manifest has the last word.
    pub verbatim: bool,
    /// Present in a fixed-width file.
    pub slot: Option<Slot>,
}

/// A field's place in a fixed-width line.
#[derive(Debug, Clone, Copy)]
pub(super) struct Slot {
    pub width: usize,
    pub align: Align,
    pub pad: char,
    /// The digits after a point that is not written.
    pub implied_scale: Option<u16>,
    /// A number padded with zeros, which go between its sign and its digits.
    leading_zeros: bool,
}

impl Layout {
    pub fn new(entity: &'static EntityDef, format: Format) -> Result<Self> {
        let columns = entity.columns.iter().enumerate().filter(|(_, column)| !column.file.skip);
        let fields = columns.map(|(index, column)| {
            FileField::new(index, column, format).map_err(|reason| unfit(entity, column, &reason))
        });
        Self { entity, result: None, fields: fields.collect::<Result<_>>()? }.unless_empty()
    }

    pub fn of_query(Chosen { result, columns }: &Chosen, format: Format) -> Result<Self> {
        let (entity, mut fields) = (result.entity, Vec::<FileField>::new());
        for (cell, header) in columns {
            let expr = &result.cells[*cell];
            let field =
                match expr.origin(entity).map(|(entity, column)| (entity, &entity.columns[column]))
                {
                    Some((_, column)) if column.file.skip => continue,
                    Some((entity, column)) => FileField::new(*cell, column, format)
                        .map_err(|reason| unfit(entity, column, &reason))?,
                    None => FileField::new(*cell, lasting(expr.field(entity)), format).map_err(
                        |_| {
                            let name = expr.describe(entity);
                            Error::input(format!(
                                "`{name}` has no width, so it cannot stand in a fixed-width file"
                            ))
                        },
                    )?,
                };
            let nullable = field.nullable || expr.may_be_null(entity) && may_lead_nowhere(expr);
            let field = FileField { renamed: header.clone(), nullable, ..field };
            if fields.iter().any(|other| {
                other.exported_header() == field.exported_header()
                    && result.cells[other.index] != *expr
            }) {
                let message = format!(
                    "two columns of the file would be called `{}`",
                    field.exported_header()
                );
                return Err(Error::input(message).hint("give one another header with `named`"));
            }
            fields.push(field);
        }
        Self { entity, result: Some(Arc::clone(result)), fields }.unless_empty()
    }

    fn unless_empty(self) -> Result<Self> {
        match self.fields.is_empty() {
            true => Err(Error::input(format!(
                "every chosen field of {} is `file(skip)`",
                self.entity.type_name
            ))),
            false => Ok(self),
        }
    }

    /// Fails for a row whose required parent is missing.
    #[inline]
    pub fn check(&self, batch: &ValueBuffer, row: usize) -> Result<()> {
        self.result.as_ref().map_or(Ok(()), |result| result.check_parents(batch, row))
    }

    /// A cell as its field would hold it.
    #[inline]
    pub fn value<'b>(&self, batch: &'b ValueBuffer, row: usize, cell: usize) -> Result<Value<'b>> {
        match &self.result {
            Some(result) => result.value(batch, row, cell),
            None => Row::new(batch, row).of(self.entity).value(cell),
        }
    }

    /// Adds to `reason` which cell it is about.
    #[cold]
    pub fn error(&self, batch: &ValueBuffer, row: usize, cell: usize, reason: ValueError) -> Error {
        match &self.result {
            Some(result) => result.error(batch, row, cell, reason),
            None => Row::new(batch, row).of(self.entity).error(cell, reason),
        }
    }
}

/// A required parent does not count: one that is missing is an error.
fn may_lead_nowhere(expr: &Expr) -> bool {
    Node::Expr(expr)
        .any(&mut |node| matches!(node, Node::Expr(Expr::Path(hop, _)) if !hop.is_required()))
}

fn unfit(entity: &EntityDef, column: &ColumnDef, reason: &str) -> Error {
    let (name, file) = (entity.type_name, entity.location.file);
    Error::input(format!("{name}.{} ({file}:{}) {reason}", column.field, column.line))
        .with_fields(vec![column.field])
}

/// A description of computed values that lasts as those of fields do. A program has only a few.
fn lasting(computed: &ColumnDef) -> &'static ColumnDef {
    static KNOWN: Mutex<Vec<&'static ColumnDef>> = Mutex::new(Vec::new());
    let traits = |it: &ColumnDef| (it.kind(), it.ty.nullable, it.ty.normalize as usize, it.scale);
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(&same) = known.iter().find(|other| traits(other) == traits(computed)) {
        return same;
    }
    let new = Box::leak(Box::new(ColumnDef::computed(computed.ty, computed.scale)));
    known.push(new);
    new
}

impl FileField {
    fn new(index: usize, column: &'static ColumnDef, format: Format) -> Result<Self, String> {
        let pattern = column.file.format.map(|pattern| {
            StrftimeItems::new(pattern)
                .parse()
                .map_err(|_| format!("has the format {pattern:?}, which is not a strftime pattern"))
        });
        Ok(Self {
            index,
            column,
            header: column.file.header.unwrap_or(column.name),
            renamed: None,
            nullable: column.ty.nullable,
            pattern: pattern.transpose()?,
            verbatim: column.file.verbatim,
            slot: (format == Format::FixedWidth).then(|| Slot::new(column)).transpose()?,
        })
    }

    pub fn exported_header(&self) -> &str {
        self.renamed.as_deref().unwrap_or(self.header)
    }

    /// Whether the field has a value that is written as no characters at all.
    pub fn can_be_empty(&self) -> bool {
        match self.column.kind() {
            ValueKind::Enum(names) => names.contains(&""),
            kind => matches!(kind, ValueKind::Text | ValueKind::Bytes),
        }
    }
}

impl Slot {
    fn new(column: &ColumnDef) -> Result<Self, String> {
        let layout = column.file;
        let width = layout.width.map(|width| width as usize).or_else(|| widest_value(column));
        let is_number = column.kind().is_number();
        let align = layout.align.unwrap_or(if is_number { Align::Right } else { Align::Left });
        let pad = layout.pad.unwrap_or(' ');
        if matches!(pad, '\r' | '\n') {
            return Err("is padded with a line break".into());
        }
        Ok(Self {
            width: width.ok_or("needs `#[dao(file(width = …))]` to stand in a fixed-width file")?,
            align,
            pad,
            implied_scale: column.scale.filter(|_| layout.implied_decimal),
            leading_zeros: is_number && pad == '0' && align == Align::Right,
        })
    }

    /// Appends the text with its padding. It must not be wider than the slot.
    pub fn fill(&self, text: &str, line: &mut String) {
        let (before, after) = match self.align {
            Align::Left => (text, ""),
            Align::Right if self.leading_zeros && text.starts_with('-') => text.split_at(1),
            Align::Right => ("", text),
        };
        line.push_str(before);
        line.extend(std::iter::repeat_n(self.pad, self.width - text.chars().count()));
        line.push_str(after);
    }

    /// The text without its padding; `None` for a slot of spaces.
    pub fn content<'a>(&self, filled: &'a str) -> Option<Cow<'a, str>> {
        if filled.bytes().all(|byte| byte == b' ') {
            return None;
        }
        Some(match self.align {
            Align::Left => filled.trim_end_matches(self.pad).into(),
            Align::Right if self.leading_zeros => {
                let (sign, padded) = filled.split_at(filled.starts_with('-').into());
                let digits = padded.trim_start_matches('0');
                let lost_its_zero = padded.starts_with('0')
                    && (digits.is_empty() || digits.starts_with(['.', ',']));
                [sign, if lost_its_zero { "0" } else { "" }, digits].concat().into()
            }
            Align::Right => filled.trim_start_matches(self.pad).into(),
        })
    }
}

/// The width that every value of the field fits, where its type or attributes bound it.
fn widest_value(column: &ColumnDef) -> Option<usize> {
    let len = column.len.map(|len| len as usize);
    Some(match column.kind() {
        _ if column.file.format.is_some() || column.file.verbatim => return None,
        ValueKind::Char => 1,
        ValueKind::U8 => 3,
        ValueKind::I8 => 4,
        ValueKind::Bool | ValueKind::U16 => 5,
        ValueKind::I16 => 6,
        ValueKind::U32 | ValueKind::Date => 10,
        ValueKind::I32 => 11,
        ValueKind::Time => 15,
        ValueKind::I64 | ValueKind::U64 => 20,
        ValueKind::F32 | ValueKind::F64 => 24,
        ValueKind::DateTime => 26,
        ValueKind::Instant => 27,
        ValueKind::Uuid => 36,
        // A sign, a point, and the zero before a point that all digits follow.
        ValueKind::Decimal => usize::from(column.precision?) + 3,
        ValueKind::Text => len?,
        ValueKind::Bytes => len?.div_ceil(3) * 4,
        ValueKind::Enum(names) => names.iter().map(|name| name.chars().count()).max()?,
        ValueKind::Json | ValueKind::Array(_) => return None,
    })
    .filter(|width| *width > 0)
}
